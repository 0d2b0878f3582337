-- IMDb's 21 tables, with their columns in the order of the Join Order Benchmark's CSV files.
CREATE TABLE aka_name (id int, person_id int NOT NULL, name text, imdb_index text,
	name_pcode_cf text, name_pcode_nf text, surname_pcode text, md5sum text);
CREATE TABLE aka_title (id int, movie_id int NOT NULL, title text, imdb_index text,
	kind_id int NOT NULL, production_year int, phonetic_code text, episode_of_id int,
	season_nr int, episode_nr int, note text, md5sum text);
CREATE TABLE cast_info (id int, person_id int NOT NULL, movie_id int NOT NULL, person_role_id int,
	note text, nr_order int, role_id int NOT NULL);
CREATE TABLE char_name (id int, name text, imdb_index text, imdb_id int, name_pcode_nf text,
	surname_pcode text, md5sum text);
CREATE TABLE comp_cast_type (id int, kind text);
CREATE TABLE company_name (id int, name text, country_code text, imdb_id int, name_pcode_nf text,
	name_pcode_sf text, md5sum text);
CREATE TABLE company_type (id int, kind text);
CREATE TABLE complete_cast (id int, movie_id int, subject_id int NOT NULL, status_id int NOT NULL);
CREATE TABLE info_type (id int, info text);
CREATE TABLE keyword (id int, keyword text, phonetic_code text);
CREATE TABLE kind_type (id int, kind text);
CREATE TABLE link_type (id int, link text);
CREATE TABLE movie_companies (id int, movie_id int NOT NULL, company_id int NOT NULL,
	company_type_id int NOT NULL, note text);
CREATE TABLE movie_info (id int, movie_id int NOT NULL, info_type_id int NOT NULL, info text,
	note text);
CREATE TABLE movie_info_idx (id int, movie_id int NOT NULL, info_type_id int NOT NULL, info text,
	note text);
CREATE TABLE movie_keyword (id int, movie_id int NOT NULL, keyword_id int NOT NULL);
CREATE TABLE movie_link (id int, movie_id int NOT NULL, linked_movie_id int NOT NULL,
	link_type_id int NOT NULL);
CREATE TABLE name (id int, name text, imdb_index text, imdb_id int, gender text,
	name_pcode_cf text, name_pcode_nf text, surname_pcode text, md5sum text);
CREATE TABLE person_info (id int, person_id int NOT NULL, info_type_id int NOT NULL, info text,
	note text);
CREATE TABLE role_type (id int, role text);
CREATE TABLE title (id int, title text, imdb_index text, kind_id int NOT NULL, production_year int,
	imdb_id int, phonetic_code text, episode_of_id int, season_nr int, episode_nr int,
	series_years text, md5sum text);
