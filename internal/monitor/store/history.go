package store

var historySchema = schema{
	applicationID: 0x48525a4e, // "HRZN"
	migrations: []string{`
	CREATE TABLE series (
		id   INTEGER PRIMARY KEY,
		name TEXT NOT NULL UNIQUE
	);
	CREATE TABLE samples (
		step   INTEGER NOT NULL, -- seconds that the row covers
		time   INTEGER NOT NULL, -- their start, in Unix time
		series INTEGER NOT NULL REFERENCES series,
		sum    REAL    NOT NULL,
		count  INTEGER NOT NULL,
		PRIMARY KEY (step, time, series)
	) WITHOUT ROWID;
	CREATE TABLE crawls (
		id      INTEGER PRIMARY KEY,
		time    INTEGER NOT NULL,
		network TEXT    NOT NULL,
		summary TEXT    NOT NULL -- JSON
	);
	CREATE INDEX crawls_by_time ON crawls (network, time);`,
	},
}

// history holds the samples and the summaries of crawls.
type history struct {
	*database
	tiers []tier
}
