/** The catalogue's tables. Operators query them, so a later version may only add to them. */

export const CATALOGUE_VERSION = 1

/** "arcp", by which SQLite's header says whose file it is. */
export const APPLICATION_ID = 0x61726370

export const SCHEMA = `
PRAGMA application_id = ${APPLICATION_ID};
PRAGMA user_version = ${CATALOGUE_VERSION};
CREATE TABLE media (
  id INTEGER PRIMARY KEY,
  uuid TEXT NOT NULL UNIQUE,
  label TEXT NOT NULL,
  block_size INTEGER NOT NULL,
  prepared TEXT NOT NULL,
  capacity INTEGER
);
CREATE TABLE objects ( -- a row for each copy of an object, and for each fragment of a spanned one
  id INTEGER PRIMARY KEY,
  medium INTEGER NOT NULL REFERENCES media,
  block INTEGER,
  uuid TEXT NOT NULL,
  name TEXT NOT NULL,
  title TEXT,
  created TEXT,
  set_uuid TEXT NOT NULL,
  version INTEGER NOT NULL,
  fragment INTEGER NOT NULL,
  previous_pair TEXT, -- the next_pair of the fragment before
  previous_label TEXT,
  next_pair TEXT, -- NULL where the object ends
  next_label TEXT,
  content TEXT, -- an algorithm, and a digest of the paths and their digests by it: alike for true copies
  recorded TEXT NOT NULL,
  verified TEXT, -- when it was last read back whole and sound
  failed TEXT -- when it was found damaged, if that is the last that is known
);
CREATE INDEX objects_by_medium ON objects (medium, uuid);
CREATE INDEX objects_by_uuid ON objects (uuid);
CREATE TABLE files (
  object INTEGER NOT NULL REFERENCES objects,
  path TEXT NOT NULL,
  size INTEGER NOT NULL,
  modified TEXT,
  digests TEXT, -- JSON: hex by algorithm
  is_here INTEGER NOT NULL, -- 0: a last fragment knows the digest of a file that lies on earlier ones
  begins INTEGER NOT NULL,
  ends INTEGER NOT NULL,
  block INTEGER
);
CREATE UNIQUE INDEX files_by_object ON files (object, path);
CREATE VIEW locations AS
  SELECT path, size, digests, name AS object, objects.uuid, label, files.block, verified, failed
  FROM files JOIN objects ON objects.id = files.object JOIN media ON media.id = medium WHERE is_here;
`
