-- An index on every column that refers to another table.
CREATE INDEX ON badges (userid);
CREATE INDEX ON comments (postid);
CREATE INDEX ON comments (userid);
CREATE INDEX ON posthistory (postid);
CREATE INDEX ON posthistory (userid);
CREATE INDEX ON postlinks (postid);
CREATE INDEX ON postlinks (relatedpostid);
CREATE INDEX ON posts (owneruserid);
CREATE INDEX ON posts (lasteditoruserid);
CREATE INDEX ON tags (excerptpostid);
CREATE INDEX ON votes (postid);
CREATE INDEX ON votes (userid);
