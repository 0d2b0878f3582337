-- The hidden causes behind the synthetic demo database; takes the psql variables scale and seed.
--
-- A film has a country, a genre and a fame that no column shows. Its fame sets how many rows it has
-- in every other table at once, and its country, genre and year choose the people, companies and
-- keywords in them. A planner that takes joins to be uniform and independent is misled by both.
--
-- Every random number is a hash of the seed, a stream and a row's key, so no plan can change it.
SET LOCAL jit = off;
SET LOCAL work_mem = '128MB';

SELECT ceil(50000 * :scale)::int AS films, ceil(200 * :scale)::int AS person_ranks,
	ceil(300 * :scale)::int AS company_ranks, ceil(300 * :scale)::int + 6 AS keyword_ranks,
	ceil(30000 * :scale)::int AS characters \gset

-- Uniform in [0, 1).
SELECT format($$CREATE FUNCTION pg_temp.chance(stream int, key bigint) RETURNS float8 IMMUTABLE
	RETURN (hashint8extended(key, hashint8extended(%s, 0) # stream) & 4294967295)::float8
		/ 4294967296::float8$$, :'seed') \gexec

-- An integer in [0, n), the nearer to 0 the greater the skew; a skew of 1 is uniform.
CREATE FUNCTION pg_temp.skewed(n int, skew float8, stream int, key bigint) RETURNS int IMMUTABLE
	RETURN floor(n * pg_temp.chance(stream, key) ^ skew)::int;

-- A whole number whose mean is the one given.
CREATE FUNCTION pg_temp.about(mean float8, stream int, key bigint) RETURNS int IMMUTABLE
	RETURN floor(mean + pg_temp.chance(stream, key))::int;

CREATE FUNCTION pg_temp.pick(choices text[], skew float8, stream int, key bigint) RETURNS text
	IMMUTABLE RETURN choices[1 + pg_temp.skewed(cardinality(choices), skew, stream, key)];

-- A letter and up to three digits for the consonants after it, in the manner of Soundex.
CREATE FUNCTION pg_temp.phonetic(word text) RETURNS text IMMUTABLE
	RETURN upper(left(word, 1)) || left(translate(lower(substr(word, 2)),
		'bfpvcgjkqsxzdtlmnraeiouhwy ,-''0123456789', '111122222222334556'), 3);

-- Sixteen equally large slots of people and companies; the USA has six of them.
CREATE TEMP TABLE country ON COMMIT DROP AS
SELECT slot, name, code, language, fame::float8, string_to_array(syllables, ' ') AS syllables,
	string_to_array(men, ' ') AS men, string_to_array(women, ' ') AS women
FROM (VALUES
	(0, 5, 'USA', '[us]', 'English', 1.7, 'son wil down ey ber ton har ris mil ler',
		'John Robert Tim Bert Michael Dave', 'Mary Angela Anne Susan Kate Linda'),
	(6, 7, 'UK', '[gb]', 'English', 1.1, 'ash ford wick ham o''br ley green wood',
		'Oliver Hugh Ian Nigel', 'Emma Judith Fiona Alice'),
	(8, 8, 'Germany', '[de]', 'German', 0.6, 'mann berg schu stein hof bach',
		'Klaus Uwe Hans Werner', 'Greta Ute Heike Anke'),
	(9, 9, 'France', '[fr]', 'French', 0.7, 'du bois mar eau champ let',
		'Jean Luc Pierre Xavier', 'Claire Odile Zoe Margot'),
	(10, 10, 'Japan', '[jp]', 'Japanese', 0.5, 'ya ma ta ka mo to shi',
		'Yoshi Kenji Akira Taro', 'Yoko Aiko Emi Yuki'),
	(11, 11, 'India', '[in]', 'Hindi', 0.3, 'ku ra pat el sha dev',
		'Raj Amit Vijay Arun', 'Priya Rekha Asha Devi'),
	(12, 12, 'Italy', '[it]', 'Italian', 0.5, 'ros si ni bel lu cci',
		'Marco Paolo Enzo Vito', 'Sofia Gina Lucia Carla'),
	(13, 13, 'Spain', '[es]', 'Spanish', 0.4, 'gar cia lo pez dez fer',
		'Pedro Jose Diego Luis', 'Carmen Pilar Ines Rosa'),
	(14, 14, 'Sweden', '[se]', 'Swedish', 0.4, 'lind qvist strom sson ek dal',
		'Lars Sven Nils Olof', 'Ingrid Liv Astrid Britt'),
	(15, 15, 'Poland', '[pl]', 'Polish', 0.2, 'kow al ski wicz no zak',
		'Jerzy Piotr Marek Zbigniew', 'Ewa Zofia Agata Beata')
) AS c (first, last, name, code, language, fame, syllables, men, women),
	generate_series(first, last) AS slot;

CREATE TEMP TABLE genre ON COMMIT DROP AS
SELECT id, name, fame::float8, string_to_array(words, ' ') AS words,
	string_to_array(keywords, ' ') AS keywords
FROM (VALUES
	(0, 'Drama', 1.0, 'Life Heart Winter Father Promise Money',
		'character-name-in-title death based-on-novel hospital friendship grief'),
	(1, 'Comedy', 0.9, 'Party Wedding Loser Uncle Holiday Movie',
		'sequel slapstick satire nerd road-trip parody'),
	(2, 'Documentary', 0.15, 'Story Inside World Planet Making Voices',
		'interview archive-footage nature politics biography narration'),
	(3, 'Action', 3.0, 'Strike Champion Dragon Force Revenge Iron',
		'violence fight superhero martial-arts marvel-comics based-on-comic'),
	(4, 'Short', 0.15, 'Moment Sketch Window Little Morning Dot',
		'independent-film student-film no-dialogue experimental dream surrealism'),
	(5, 'Thriller', 2.2, 'Murder Shadow Witness Night Secret Escape',
		'murder suspense murder-in-title police conspiracy revenge'),
	(6, 'Romance', 1.0, 'Love Kiss Summer Letter Paris Bride',
		'love kiss marriage jealousy love-triangle dancing'),
	(7, 'Horror', 1.5, 'Blood Saw Vampire Freddy Curse Grave',
		'blood gore vampire haunted-house claw zombie'),
	(8, 'Animation', 0.7, 'Panda Mouse Magic Kingdom Toy Bunny',
		'computer-animation talking-animal anime hero magic cartoon'),
	(9, 'Sci-Fi', 2.8, 'Star Robot Galaxy Future Alien Zero',
		'alien laser spaceship time-travel robot second-part'),
	(10, 'Family', 0.6, 'Home Christmas Dog Grandma Garden School',
		'dog christmas children school tv-special orphan'),
	(11, 'Western', 0.8, 'Trail Sheriff Canyon Rider Gold Outlaw',
		'horse cowboy saloon gunfight sheriff desert')
) AS g (id, name, fame, words, keywords);

CREATE TEMP TABLE film ON COMMIT DROP AS
WITH dated AS MATERIALIZED (
	SELECT id, 2015 - floor(125 * pg_temp.chance(1, id) ^ 1.4 * pg_temp.chance(2, id) ^ 0.7)::int
		AS year, pg_temp.chance(3, id) AS luck
	FROM generate_series(1, :films) AS id
), placed AS MATERIALIZED (
	SELECT id, year,
		CASE WHEN year < 1950 OR luck < 0.25 THEN 1
		WHEN luck < 0.33 THEN 2
		WHEN luck < 0.40 THEN 3
		WHEN year < 1985 THEN CASE WHEN luck < 0.75 THEN 1 ELSE 7 END
		WHEN luck < 0.48 THEN 4
		WHEN luck < 0.49 THEN 5
		WHEN luck < 0.51 THEN 6
		ELSE 7 END AS kind,
		pg_temp.skewed(16, CASE WHEN year < 1950 THEN 2.5 ELSE 1.2 END, 4, id) AS slot
	FROM dated
), typed AS MATERIALIZED (
	SELECT *, CASE WHEN pg_temp.chance(5, id) < 0.5 THEN pg_temp.skewed(11, 1.8, 6, id)
		WHEN year < 1930 THEN 4
		WHEN year < 1965 AND slot < 6 THEN 11
		WHEN slot = 10 OR kind = 6 THEN 8
		WHEN slot IN (9, 11) THEN 6
		WHEN kind = 4 THEN 7
		WHEN kind = 3 THEN 2
		WHEN kind IN (2, 7) THEN 1
		WHEN year > 2003 THEN 4
		ELSE 0 END AS genre
	FROM placed
)
SELECT f.id, f.year, f.kind, f.slot, f.genre, c.name AS country, c.language, g.name AS genre_name,
	width_bucket(f.year, ARRAY[1960, 1990, 2005]) AS era,
	concat_ws(' ', pg_temp.pick('{The,A,Last,My,Dark,Big,Return of the,One More}', 2, 7, f.id),
		pg_temp.pick(g.words, 1.6, 8, f.id), 'of', initcap(pg_temp.pick(c.syllables, 1, 9, f.id)
			|| pg_temp.pick(c.syllables, 1, 10, f.id))) AS title,
	least(30, c.fame * g.fame * ('{2.2,1.0,0.5,0.5,0.8,0.7,0.2}'::float8[])[f.kind]
		* CASE WHEN f.year < 1930 THEN 0.3 WHEN f.year < 1975 THEN 0.6 WHEN f.year < 2010 THEN 1.3
			ELSE 0.5 END
		* 0.4 / (1 - pg_temp.chance(11, f.id)) ^ 0.55) AS fame
FROM typed f JOIN country c USING (slot) JOIN genre g ON g.id = f.genre
ORDER BY f.id;

-- People come in 320 pools: 16 country slots, by 4 eras, by 5 trades (0 and 1 actors, 2 actresses,
-- 3 and 4 crew). Within a pool, rank 0 is the best known.
CREATE FUNCTION pg_temp.person_id(slot int, era int, trade int, rank int) RETURNS int IMMUTABLE
	RETURN 1 + slot + 16 * era + 64 * trade + 320 * rank;

CREATE TEMP TABLE person ON COMMIT DROP AS
SELECT id, era, trade, c.name AS country, gender,
	pg_temp.pick(CASE gender WHEN 'f' THEN c.women ELSE c.men END, 1.7, 20, id) AS given,
	initcap(pg_temp.pick(c.syllables, 1.5, 21, id) || pg_temp.pick(c.syllables, 1, 22, id)) AS surname,
	c.fame * CASE WHEN trade < 3 THEN 1 ELSE 0.3 END::float8
		* least(12, 0.25 / ((rank + 0.5)::float8 / :person_ranks) ^ 0.9) AS fame
FROM country c, generate_series(0, 3) AS era, generate_series(0, 4) AS trade,
	generate_series(0, :person_ranks - 1) AS rank, pg_temp.person_id(slot, era, trade, rank) AS id,
	LATERAL (SELECT CASE WHEN trade < 2 THEN 'm' WHEN trade = 2 THEN 'f'
		WHEN pg_temp.chance(23, id) < 0.45 THEN NULL
		WHEN pg_temp.chance(24, id) < 0.1 * (era + 1) THEN 'f' ELSE 'm' END) AS g (gender)
ORDER BY id;

ANALYZE country, genre, film, person;
