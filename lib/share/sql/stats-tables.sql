-- The 8 tables of STATS, with their columns in the order of STATS-CEB's CSV files.
CREATE TABLE badges (id int, userid int, date timestamp);
CREATE TABLE comments (id int, postid int, score smallint, creationdate timestamp, userid int);
CREATE TABLE posthistory (id int, posthistorytypeid smallint, postid int, creationdate timestamp,
	userid int);
CREATE TABLE postlinks (id int, creationdate timestamp, postid int, relatedpostid int,
	linktypeid smallint);
CREATE TABLE posts (id int, posttypeid smallint, creationdate timestamp, score int, viewcount int,
	owneruserid int, answercount int, commentcount int, favoritecount int, lasteditoruserid int);
CREATE TABLE tags (id int, count int, excerptpostid int);
CREATE TABLE users (id int, reputation int, creationdate timestamp, views int, upvotes int,
	downvotes int);
CREATE TABLE votes (id int, postid int, votetypeid smallint, creationdate timestamp, userid int,
	bountyamount smallint);
