package store

// censusSchema is described in docs/storage.md.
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
	CREATE TABLE vacuum_due (time INTEGER NOT NULL);`, `

	DROP INDEX nodes_by_agent;
	DROP INDEX nodes_by_place;
	ALTER TABLE nodes RENAME addr TO key;
	ALTER TABLE nodes RENAME agent_id TO profile_id;
	ALTER TABLE nodes RENAME up TO state; -- 0 is down, 1 unconfirmed and 2 confirmed
	ALTER TABLE nodes ADD addr TEXT;
	ALTER TABLE nodes ADD addrs TEXT;
	UPDATE nodes SET state = 2 WHERE last_seen >= (SELECT time FROM rounds WHERE network = nodes.network ORDER BY number DESC LIMIT 1);
	CREATE INDEX nodes_by_profile ON nodes (profile_id, state, place_id);
	CREATE INDEX nodes_by_place ON nodes (place_id, state, profile_id);
	CREATE INDEX nodes_by_current_addr ON nodes (network, addr) WHERE addr IS NOT NULL;

	ALTER TABLE agents RENAME TO profiles; -- and with it what nodes refers to
	CREATE TABLE new_profiles (
		id        INTEGER PRIMARY KEY,
		network   INTEGER NOT NULL REFERENCES networks,
		agent     TEXT    NOT NULL,
		chain     TEXT    NOT NULL,
		transport TEXT    NOT NULL,
		protocols TEXT    NOT NULL, -- one a line
		client    TEXT    NOT NULL,
		version   TEXT    NOT NULL, -- with the client
		UNIQUE (agent, network, chain, transport, protocols)
	);
	INSERT INTO new_profiles SELECT id, network, agent, '', '', '', client, version FROM profiles;
	DROP TABLE profiles;
	ALTER TABLE new_profiles RENAME TO profiles;
	ALTER TABLE places DROP up;
	ALTER TABLE places DROP down;

	ALTER TABLE rounds RENAME visited TO up;
	ALTER TABLE rounds ADD compared INTEGER NOT NULL DEFAULT 0; -- whether joined and gone were measured
	UPDATE rounds SET up = 0, compared = coverage > 0 AND EXISTS (
		SELECT 1 FROM rounds r WHERE r.network = rounds.network AND r.number = rounds.number - 1 AND r.coverage > 0)
		AND EXISTS (SELECT 1 FROM lengths WHERE network = rounds.network);
	ALTER TABLE lengths ADD back_after_one INTEGER NOT NULL DEFAULT 0;
	ALTER TABLE lengths ADD back_after_two INTEGER NOT NULL DEFAULT 0;

	-- Format 1 counted nodes that the latest crawl had not found, so they are counted anew.
	ALTER TABLE networks ADD checksum INTEGER;
	UPDATE networks SET overview = NULL WHERE EXISTS (SELECT 1 FROM nodes WHERE network = networks.id);

	CREATE TABLE clock (
		id       INTEGER PRIMARY KEY CHECK (id = 1),
		believed INTEGER NOT NULL,
		read     INTEGER NOT NULL,
		doubted  INTEGER NOT NULL
	);
	INSERT INTO clock SELECT 1, time, time, 0 FROM rounds ORDER BY time DESC LIMIT 1;`,
}}
