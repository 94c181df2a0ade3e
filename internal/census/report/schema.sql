-- What is not known is NULL. Times are UTC, in the form that SQLite's date functions take.

CREATE TABLE crawls (
	id        INTEGER PRIMARY KEY,
	previous  INTEGER REFERENCES crawls, -- the network's crawl before this one, among those that the census counts
	file      TEXT NOT NULL,
	network   TEXT NOT NULL,
	vantage   TEXT,
	time      TEXT,
	complete  INTEGER NOT NULL,
	counted   INTEGER NOT NULL,          -- in the census
	nodes     INTEGER,                   -- from here on, the size
	low       INTEGER,
	high      INTEGER,
	basis     TEXT,
	answering INTEGER,
	leaves    INTEGER
);

CREATE TABLE visits (
	crawl     INTEGER NOT NULL REFERENCES crawls,
	node      TEXT NOT NULL,             -- its ID where the network has such, or else its address
	addr      TEXT,
	status    TEXT NOT NULL,
	error     TEXT,
	agent     TEXT,
	client    TEXT,
	version   TEXT,
	rtt_ms    REAL,
	time      TEXT,
	country   TEXT,
	asn       INTEGER,
	as_name   TEXT,
	refusal   TEXT,
	chain     TEXT,
	transport TEXT,
	protocols TEXT,                      -- a JSON array
	services  INTEGER,
	height    INTEGER
);

CREATE TABLE edges (
	crawl  INTEGER NOT NULL REFERENCES crawls,
	source TEXT NOT NULL,                -- the node that listed
	target TEXT NOT NULL,
	leaf   INTEGER NOT NULL              -- whether it listed target as its leaf
);

CREATE TABLE sessions (
	network TEXT NOT NULL,
	node    TEXT NOT NULL,
	started TEXT NOT NULL,
	ended   TEXT                         -- NULL if the node answered the latest crawl
);
