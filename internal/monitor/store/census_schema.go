package store

// Each agent and place counts its nodes, so that an overview reads no node.
var censusSchema = schema{applicationID: 0x48525a43 /* HRZC */, migrations: []string{`
	CREATE TABLE networks (
		id       INTEGER PRIMARY KEY,
		name     TEXT NOT NULL UNIQUE,
		overview TEXT -- JSON
	);
	CREATE TABLE rounds (
		network  INTEGER NOT NULL REFERENCES networks,
		number   INTEGER NOT NULL,
		time     INTEGER NOT NULL, -- Unix milliseconds, as are all times here
		interval INTEGER NOT NULL,
		coverage INTEGER NOT NULL DEFAULT 0,
		visited  INTEGER NOT NULL DEFAULT 0, -- of the nodes that were up afterwards
		joined   INTEGER NOT NULL DEFAULT 0,
		gone     INTEGER NOT NULL DEFAULT 0,
		PRIMARY KEY (network, number)
	) WITHOUT ROWID;
	CREATE INDEX rounds_by_time ON rounds (network, time);
	CREATE TABLE points (
		network INTEGER NOT NULL,
		round   INTEGER NOT NULL,
		counts  TEXT    NOT NULL, -- JSON
		UNIQUE (network, round)
	);
	CREATE TABLE lengths (
		network  INTEGER NOT NULL REFERENCES networks,
		day      INTEGER NOT NULL,
		millis   INTEGER NOT NULL,
		ended    INTEGER NOT NULL,
		censored INTEGER NOT NULL,
		untimed  INTEGER NOT NULL,
		PRIMARY KEY (network, day, millis)
	) WITHOUT ROWID;
	CREATE TABLE agents (
		id      INTEGER PRIMARY KEY,
		network INTEGER NOT NULL REFERENCES networks,
		agent   TEXT    NOT NULL,
		client  TEXT    NOT NULL,
		version TEXT    NOT NULL, -- with the client
		up      INTEGER NOT NULL DEFAULT 0,
		down    INTEGER NOT NULL DEFAULT 0,
		UNIQUE (agent, network)
	);
	CREATE TABLE places (
		id      INTEGER PRIMARY KEY,
		network INTEGER NOT NULL REFERENCES networks,
		country TEXT    NOT NULL,
		asn     INTEGER NOT NULL,
		as_name TEXT    NOT NULL,
		up      INTEGER NOT NULL DEFAULT 0,
		down    INTEGER NOT NULL DEFAULT 0,
		UNIQUE (asn, country, as_name, network)
	);
	CREATE TABLE nodes (
		id        INTEGER PRIMARY KEY, -- by age, so that a crawl rewrites few pages
		network   INTEGER NOT NULL REFERENCES networks,
		addr      TEXT    NOT NULL,
		agent_id  INTEGER NOT NULL REFERENCES agents,
		place_id  INTEGER NOT NULL REFERENCES places,
		up        INTEGER NOT NULL,
		last_seen INTEGER NOT NULL,
		history   BLOB    NOT NULL
	);
	CREATE UNIQUE INDEX nodes_by_addr ON nodes (network, addr);
	CREATE INDEX nodes_by_agent ON nodes (agent_id, up, addr);
	CREATE INDEX nodes_by_place ON nodes (place_id, up, addr, agent_id);
	CREATE TABLE panel (node INTEGER PRIMARY KEY REFERENCES nodes);
	CREATE TABLE vacuum_due (time INTEGER NOT NULL);`,
}}
