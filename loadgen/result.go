package loadgen

// Result holds the figures of a run, without its warm-up.
type Result struct {
	// Offered counts the messages that fell due. It is 0 without a rate.
	Offered uint64 `json:"offered,omitempty"`
	Sent    uint64 `json:"sent"`
	// Late counts those of Sent that were written over 100 ms after they fell due.
	Late uint64 `json:"late,omitempty"`
	// Behind says that the run missed its rate by more than 2%.
	Behind bool `json:"behind,omitempty"`
	// Confirmed counts the messages that the server is shown to have taken in:
	// those of each write whose replies all came, in order and well-formed.
	Confirmed uint64  `json:"confirmed"`
	Seconds   float64 `json:"seconds"`
	PerSecond float64 `json:"per_second"`
	// PerCoreSecond is Confirmed over the server's processor time, and
	// ServerCores that time over Seconds. Both are 0 if it is not known.
	PerCoreSecond float64 `json:"per_core_second,omitempty"`
	ServerCores   float64 `json:"server_cores,omitempty"`
	// Errors counts the links that failed, also in the warm-up.
	Errors     int      `json:"errors"`
	FirstError string   `json:"first_error,omitempty"`
	Latency    Latency  `json:"latency_us"`
	Settings   Settings `json:"settings"`
}

// Latency is in microseconds, from when a write was due until its last reply.
// It is a lower bound if fewer messages were confirmed than offered.
type Latency struct {
	P50  int64 `json:"p50"`
	P99  int64 `json:"p99"`
	P999 int64 `json:"p999"`
	Max  int64 `json:"max"`
}

// Settings are the parts of a [Config] that shape the figures.
type Settings struct {
	Mix   Mix `json:"mix"`
	Links int `json:"links"`
	// Pipeline is the size of the writes that were made.
	Pipeline int     `json:"pipeline"`
	Rate     float64 `json:"rate"`
	// Duration, Warmup and Timeout are in seconds.
	Duration      float64 `json:"duration"`
	Warmup        float64 `json:"warmup"`
	Timeout       float64 `json:"timeout"`
	Seed          uint64  `json:"seed"`
	Peers         int     `json:"peers"`
	Deflate       bool    `json:"deflate"`
	Authenticated bool    `json:"authenticated"`
}

func (c *Config) settings() Settings {
	return Settings{
		Mix: c.Mix, Links: c.Links, Pipeline: c.writeSize(), Rate: c.Rate,
		Duration: c.Duration.Seconds(), Warmup: c.Warmup.Seconds(), Timeout: c.Timeout.Seconds(),
		Seed: c.Seed, Peers: c.Peers, Deflate: c.Deflate, Authenticated: len(c.Secret) > 0,
	}
}
