CREATE TABLE person (id text PRIMARY KEY, name text NOT NULL);
CREATE TABLE site (id text PRIMARY KEY, deleted boolean NOT NULL);
CREATE TABLE post (
  id text PRIMARY KEY, site_id text NOT NULL, author_id text NOT NULL, title text NOT NULL, summary text NOT NULL,
  body text NOT NULL, time timestamptz NOT NULL, deleted boolean NOT NULL
);
CREATE TABLE comment (id text PRIMARY KEY, post_id text NOT NULL, author_id text NOT NULL, text text NOT NULL, deleted boolean NOT NULL);
CREATE TABLE member (id text PRIMARY KEY, room_id text NOT NULL, person_id text NOT NULL);
CREATE TABLE message (
  id text PRIMARY KEY, room_id text NOT NULL, author_id text NOT NULL, text text NOT NULL, words integer NOT NULL,
  time timestamptz NOT NULL
);

-- Zero copies these to its replica. It ends every order with the primary key.
CREATE INDEX ON post (time DESC, id);
CREATE INDEX ON comment (post_id, id);
CREATE INDEX ON member (room_id, person_id, id);
CREATE INDEX ON message (room_id, time DESC, id);
