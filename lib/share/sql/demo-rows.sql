-- The rows of the synthetic demo database, drawn from the model of demo-model.sql. Types, kinds and
-- roles are spelled and numbered as in IMDb, since queries name them; all the rest is made up.
INSERT INTO kind_type SELECT id, kind FROM unnest(
	'{movie,tv series,tv movie,video movie,tv mini series,video game,episode}'::text[])
	WITH ORDINALITY AS k (kind, id);
INSERT INTO role_type SELECT id, role FROM unnest(
	'{actor,actress,producer,writer,cinematographer,composer,costume designer,director,editor,
	miscellaneous crew,production designer,guest}'::text[]) WITH ORDINALITY AS r (role, id);
INSERT INTO company_type SELECT id, kind FROM unnest(
	'{distributors,production companies,special effects companies,miscellaneous companies}'::text[])
	WITH ORDINALITY AS c (kind, id);
INSERT INTO comp_cast_type SELECT id, kind FROM unnest(
	'{cast,crew,complete,complete+verified}'::text[]) WITH ORDINALITY AS c (kind, id);
INSERT INTO link_type SELECT id, link FROM unnest(
	'{follows,followed by,remake of,remade as,references,referenced in,spoofs,spoofed in,features,
	featured in,spin off from,spin off,version of,similar to,edited into,edited from,
	alternate language version of,unknown link}'::text[]) WITH ORDINALITY AS l (link, id);
INSERT INTO info_type SELECT id, coalesce(
	('{runtimes,color info,genres,languages,certificates,sound mix,tech info,countries,taglines,
	keywords,alternate versions,crazy credits,goofs,soundtrack,quotes,release dates,trivia,locations,
	mini biography,birth notes,birth date,height,death date,spouse,other works,birth name,
	salary history,nick names,books,agent address,biographical movies,portrayed in,where now,
	trade mark,interviews,article,magazine cover photo,pictorial,death notes}'::text[])[id],
	('{plot,votes distribution,votes,rating,production dates,copyright holder,filming dates,budget,
	weekend gross,gross,opening weekend,rentals,admissions,studios,top 250 rank,
	bottom 10 rank}'::text[])[id - 97], 'unused ' || id)
FROM generate_series(1, 113) AS id;

INSERT INTO title (id, title, kind_id, production_year, phonetic_code, episode_of_id, season_nr,
	episode_nr, series_years)
SELECT id, title, kind, CASE WHEN fame > 0.1 OR pg_temp.chance(30, id) > 0.2 THEN year END,
	pg_temp.phonetic(title),
	CASE kind WHEN 7 THEN series[1 + pg_temp.skewed(cardinality(series), 3, 31, id)] END,
	CASE kind WHEN 7 THEN 1 + pg_temp.skewed(15, 3, 32, id) END,
	CASE kind WHEN 7 THEN 1 + pg_temp.skewed(120, 4, 33, id) END,
	CASE kind WHEN 2 THEN year || '-' || year + pg_temp.skewed(9, 2, 34, id) END
FROM film, (SELECT array_agg(id ORDER BY id) FROM film WHERE kind = 2) AS s (series)
ORDER BY id;

INSERT INTO aka_title (id, movie_id, title, kind_id, production_year, note)
SELECT row_number() OVER (ORDER BY id, i), id, title || ' ' || i + 1, kind, year,
	'(' || pg_temp.pick('{USA,Germany,France,Japan,Spain}', 2, 35, id * 256::bigint + i) || ')'
FROM film, generate_series(1, pg_temp.about(fame * 0.2, 36, id)) AS i;

INSERT INTO name (id, name, gender, name_pcode_cf, name_pcode_nf, surname_pcode)
SELECT id, surname || ', ' || given, gender, pg_temp.phonetic(surname || given),
	pg_temp.phonetic(given || surname), pg_temp.phonetic(surname)
FROM person ORDER BY id;

INSERT INTO aka_name (id, person_id, name, name_pcode_cf, name_pcode_nf, surname_pcode)
SELECT row_number() OVER (ORDER BY id, i), id, given || ' ' || chr(64 + i) || '. ' || surname,
	pg_temp.phonetic(surname || given), pg_temp.phonetic(given || surname), pg_temp.phonetic(surname)
FROM person, generate_series(1, pg_temp.about(fame * 0.4, 40, id)) AS i;

INSERT INTO person_info
SELECT row_number() OVER (ORDER BY id, type, i), id, type,
	CASE type
	WHEN 20 THEN pg_temp.pick('{Capital,Harbour,Old Town,Hills,Lakeside}', 2, 41, id) || ', ' || country
	WHEN 21 THEN (('{1880,1925,1950,1965}'::int[])[era + 1] + pg_temp.skewed(30, 1, 42, id))::text
	WHEN 22 THEN CASE gender WHEN 'f' THEN 155 ELSE 168 END + pg_temp.skewed(25, 1, 43, id) || ' cm'
	WHEN 23 THEN (1950 + pg_temp.skewed(65, 1, 44, id))::text
	WHEN 26 THEN given || ' ' || surname
	ELSE pg_temp.pick('{Known for,Remembered for,Once praised for,Rarely seen without}', 2, 45, key)
		|| ' ' || pg_temp.pick('{stage work,a deep voice,comic timing,stunts,a hat}', 2, 46, key) END,
	CASE type WHEN 19 THEN pg_temp.pick('{Anonymous,Studio biography,A relative}', 2, 47, id) END
FROM person, (VALUES (17, 0.35, 1.3), (19, 0.15, 0.6), (20, 0.3, 0.4), (21, 0.35, 0.35),
		(22, 0.2, 0.5), (23, 0.1, 0.3), (25, 0.15, 1.1), (26, 0.1, 0.7), (31, 0.005, 1.6),
		(32, 0.005, 1.6), (34, 0.03, 1.4), (37, 0.04, 1.5)) AS t (type, rate, growth),
	generate_series(1, CASE WHEN type = 23 AND era > 1 OR type = 37 AND trade > 2 THEN 0
		ELSE pg_temp.about(rate::float8 * fame ^ growth::float8, 48, id * 256::bigint + type) END) AS i,
	LATERAL (SELECT (id * 256::bigint + type) * 256 + i) AS k (key);

INSERT INTO char_name (id, name, name_pcode_nf)
SELECT id, name, pg_temp.phonetic(name)
FROM generate_series(1, :characters) AS id, coalesce(
	('{Himself,Herself,Narrator,Host,Queen,Doctor}'::text[])[id],
	pg_temp.pick('{Officer,Young,Old,Captain,Nurse,Agent,Iron,Lady}', 1.5, 50, id) || ' '
	|| pg_temp.pick('{Man,Woman,Tony,Sherlock,Stranger,Driver,Clerk,Thief}', 1.5, 51, id)
	|| ' ' || id % 97) AS name;

-- Most of a cast comes from the film's own country and era, and famous films hire famous people.
INSERT INTO cast_info
WITH credit AS MATERIALIZED (
	SELECT id, i, key, slot, era, genre, fame,
		CASE WHEN pg_temp.chance(60, key) < CASE WHEN genre IN (2, 4) THEN 0.3 WHEN fame > 4 THEN 0.5
			ELSE 0.75 END::float8
		THEN CASE WHEN pg_temp.chance(61, key) < CASE WHEN genre = 6 THEN 0.6
			WHEN genre IN (3, 9, 11) THEN 0.12 ELSE 0.36 END::float8 THEN 2 ELSE 1 END
		WHEN fame > 4 AND pg_temp.chance(62, key) < 0.6 THEN 10
		ELSE ('{3,4,8,10,9,5,6,11,7,12}'::int[])[1 + pg_temp.skewed(10, 2.2, 63, key)] END AS role
	FROM film, generate_series(1, pg_temp.about(1 + fame * 7, 64, id)) AS i,
		LATERAL (SELECT id * 256::bigint + i) AS k (key)
)
SELECT row_number() OVER (ORDER BY id, i),
	pg_temp.person_id(
		CASE WHEN pg_temp.chance(65, key) < 0.92 THEN slot ELSE pg_temp.skewed(16, 2, 66, key) END,
		CASE WHEN pg_temp.chance(67, key) < 0.85 THEN era ELSE greatest(era - 1, 0) END,
		CASE role WHEN 1 THEN i % 2 WHEN 2 THEN 2 ELSE 3 + role % 2 END,
		pg_temp.skewed(:person_ranks, least(3, 1 + fame / 2), 68, key)),
	id,
	CASE WHEN role > 2 THEN NULL WHEN genre = 2 THEN role
		ELSE 1 + pg_temp.skewed(:characters, 2, 69, key) END,
	CASE WHEN role <= 2 THEN
		CASE WHEN genre = 8 THEN CASE slot WHEN 10 THEN '(voice: English version)' ELSE '(voice)' END
		WHEN genre = 2 AND pg_temp.chance(70, key) < 0.4 THEN '(archive footage)'
		WHEN i > 25 AND pg_temp.chance(70, key) < 0.6 THEN '(uncredited)' END
	WHEN role = 3 THEN pg_temp.pick('{(producer),(executive producer),(co-producer)}', 2, 71, key)
	WHEN role = 4 THEN pg_temp.pick('{(writer),(written by),(screenplay),(story),(novel)}', 2, 71, key)
	WHEN role = 10 THEN pg_temp.pick('{(assistant),(stunts),(consultant),(driver)}', 2, 71, key) END,
	CASE WHEN role <= 2 THEN i END, role
FROM credit;

INSERT INTO company_name (id, name, country_code, name_pcode_nf, name_pcode_sf)
SELECT id, n.name, CASE WHEN rank < 3 OR pg_temp.chance(80, id) > 0.1 THEN code END,
	pg_temp.phonetic(n.name), pg_temp.phonetic(n.name || language)
FROM country, generate_series(0, :company_ranks - 1) AS rank,
	LATERAL (SELECT 1 + slot + 16 * rank) AS k (id),
	LATERAL (SELECT initcap(pg_temp.pick(syllables, 1, 81, id) || pg_temp.pick(syllables, 1, 82, id))
		|| ' ' || CASE WHEN rank = 0 THEN 'Studios' WHEN rank = 1 THEN 'Television'
		ELSE pg_temp.pick('{Films,Productions,Pictures,Entertainment,Media,Video}', 2, 83, id) END
	) AS n (name)
ORDER BY id;

-- A film is made at home, and the more famous it is, the more widely it is distributed.
INSERT INTO movie_companies
SELECT row_number() OVER (ORDER BY id, i), id,
	1 + CASE WHEN i <= 3 THEN slot ELSE pg_temp.skewed(16, 0.7, 84, key) END
		+ 16 * CASE WHEN kind IN (2, 7) AND pg_temp.chance(85, key) < 0.6 THEN 1
		ELSE pg_temp.skewed(:company_ranks, least(8, 1.5 + fame), 86, key) END,
	CASE WHEN i IN (1, 3) THEN 2 WHEN i % 7 = 0 AND genre IN (3, 9) THEN 3 WHEN i % 9 = 0 THEN 4
		ELSE 1 END,
	CASE WHEN i = 3 THEN pg_temp.pick('{(co-production),(presents)}', 1.5, 87, key)
	WHEN i > 1 THEN '(' || year || ') (' || CASE i WHEN 2 THEN country ELSE 'worldwide' END || ') ('
		|| CASE WHEN kind IN (2, 3, 7) THEN 'TV'
		ELSE pg_temp.pick('{theatrical,DVD,VHS,Blu-ray}', 2, 88, key) END || ')' END
FROM film, generate_series(1, pg_temp.about(0.4 + fame * 1.3, 89, id)) AS i,
	LATERAL (SELECT id * 256::bigint + i) AS k (key);

INSERT INTO keyword
SELECT 1 + g.id + 12 * rank, word, pg_temp.phonetic(word)
FROM genre g, generate_series(0, :keyword_ranks - 1) AS rank,
	coalesce(keywords[rank + 1], lower(words[1 + rank % 6]) || '-' || rank / 6) AS word
ORDER BY 1;

INSERT INTO movie_keyword
SELECT row_number() OVER (ORDER BY id, keyword), id, keyword
FROM (SELECT DISTINCT id, 1 + 12 * pg_temp.skewed(:keyword_ranks, 4, 90, key)
		+ CASE WHEN pg_temp.chance(91, key) < 0.8 THEN genre ELSE pg_temp.skewed(12, 2, 92, key) END
	FROM film, generate_series(1, pg_temp.about(1.8 * fame ^ 1.25, 93, id)) AS i,
		LATERAL (SELECT id * 256::bigint + i) AS k (key)) AS tagged (id, keyword);

-- A film has, of each type of fact, base + rate * fame rows on average.
INSERT INTO movie_info
SELECT row_number() OVER (ORDER BY id, type, i), id, type,
	CASE type
	WHEN 1 THEN (CASE WHEN genre = 4 THEN 5 WHEN kind IN (2, 7) THEN 20 ELSE 80 END
		+ 5 * pg_temp.skewed(9, 1.5, 100, key))::text
	WHEN 2 THEN CASE WHEN year + 30 * pg_temp.chance(100, key) < 1975 THEN 'Black and White'
		ELSE 'Color' END
	WHEN 3 THEN CASE i WHEN 1 THEN genre_name
		ELSE pg_temp.pick('{Drama,Thriller,Adventure,Crime,Action,Fantasy,Mystery,War}', 1.6, 100, key) END
	WHEN 4 THEN CASE i WHEN 1 THEN language
		ELSE pg_temp.pick('{English,Spanish,French,German,Russian}', 2, 100, key) END
	WHEN 5 THEN CASE i WHEN 1 THEN country ELSE abroad END || ':'
		|| CASE WHEN genre IN (3, 5, 7) THEN '18' WHEN genre IN (8, 10) THEN 'U' ELSE '12' END
	WHEN 6 THEN CASE WHEN year < 1930 THEN 'Silent' WHEN year < 1978 THEN 'Mono'
		WHEN fame > 3 THEN pg_temp.pick('{Dolby Digital,DTS,SDDS}', 1.5, 100, key) ELSE 'Stereo' END
	WHEN 7 THEN CASE WHEN kind = 1 AND genre <> 4
		THEN pg_temp.pick('{OFM:35 mm,PFM:35 mm,RAT:1.85 : 1,RAT:2.35 : 1}', 1.5, 100, key)
		ELSE pg_temp.pick('{RAT:1.33 : 1,OFM:Video,RAT:16:9 HD,OFM:16 mm}', 1.5, 100, key) END
	WHEN 8 THEN CASE i WHEN 1 THEN country ELSE abroad END
	WHEN 16 THEN CASE i WHEN 1 THEN country ELSE abroad END || ':'
		|| 1 + pg_temp.skewed(28, 1, 100, key) || ' '
		|| pg_temp.pick('{October,March,May,December,July}', 1, 102, key) || ' ' || year
	WHEN 18 THEN pg_temp.pick('{Capital,Harbour,Old Town,Hills,Lakeside}', 2, 100, key) || ', ' || country
	ELSE '$' || ceil(fame * (1 + 4 * pg_temp.chance(100, key))) || ',000,000' END,
	CASE WHEN type = 16 AND pg_temp.chance(103, key) < 0.2 THEN
		CASE WHEN year > 2004 AND genre = 4 THEN '(internet)' ELSE '(premiere)' END END
FROM film, (VALUES (1, 0.4, 0.08), (2, 0.55, 0.04), (3, 0.6, 0.22), (4, 0.55, 0.1), (5, 0, 0.4),
		(6, 0.15, 0.12), (7, 0.1, 0.35), (8, 0.6, 0.08), (16, 0.5, 0.9), (18, 0.05, 0.3),
		(105, 0, 0.05), (107, 0, 0.08)) AS t (type, base, rate),
	generate_series(1, pg_temp.about(base::float8 + rate::float8 * fame, 104, id * 256::bigint + type))
		AS i,
	LATERAL (SELECT (id * 256::bigint + type) * 256 + i) AS k (key),
	LATERAL (SELECT pg_temp.pick('{USA,UK,Germany,France,Japan,Sweden,Spain,Italy,Norway,Denmark}',
		1.6, 101, key)) AS a (abroad);

INSERT INTO movie_info_idx
WITH rated AS (
	SELECT id, ceil(5 + 300 * fame ^ 2 * (0.3 + pg_temp.chance(110, id)))::int AS votes,
		least(9.8, 3.5 + ln(1 + fame) * 0.8 + 3 * pg_temp.chance(111, id)
			+ CASE genre WHEN 7 THEN -2 WHEN 2 THEN 2 WHEN 0 THEN 1 ELSE 0 END)::numeric(2, 1) AS rating
	FROM film WHERE pg_temp.chance(112, id) < 0.05 + fame * 0.6
), fact (id, type, info) AS (
	SELECT id, 99, lpad((votes * rating)::int::text, 10, '.') FROM rated
	UNION ALL SELECT id, 100, votes::text FROM rated
	UNION ALL SELECT id, 101, rating::text FROM rated
	UNION ALL (SELECT id, 112, (row_number() OVER (ORDER BY rating DESC, id))::text FROM rated
		WHERE votes > 2000 ORDER BY rating DESC, id LIMIT 250)
	UNION ALL (SELECT id, 113, (row_number() OVER (ORDER BY rating, id))::text FROM rated
		WHERE votes > 500 ORDER BY rating, id LIMIT 10)
)
SELECT row_number() OVER (ORDER BY id, type), id, type, info FROM fact;

-- The target is looked up before the sort, or every sorted row would carry the whole array.
INSERT INTO movie_link
WITH link AS MATERIALIZED (
	SELECT id, i, famous[1 + pg_temp.skewed(cardinality(famous), 5, 120, id * 256::bigint + i)] AS target
	FROM film, generate_series(1, pg_temp.about(fame ^ 1.3 * CASE kind WHEN 2 THEN 0.5 ELSE 0.06 END,
			122, id)) AS i,
		(SELECT array_agg(id ORDER BY fame DESC, id) FROM film) AS f (famous)
)
SELECT row_number() OVER (ORDER BY id, i), id, target,
	1 + pg_temp.skewed(18, 2.5, 121, id * 256::bigint + i)
FROM link;

INSERT INTO complete_cast
SELECT row_number() OVER (ORDER BY id, subject), id, subject, CASE WHEN fame > 3 THEN 4 ELSE 3 END
FROM film, generate_series(1, 2) AS subject
WHERE pg_temp.chance(130, id) < fame * 0.15 / subject;
