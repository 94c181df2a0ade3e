package crawl

import "time"

const (
	// youngFor is how long a visit counts as using the processor. After that it
	// is taken to wait for the network.
	youngFor = 10 * time.Millisecond
	minYoung = 64
	// workersPerYoung lets all workers be busy if a visit takes 160 ms or more.
	workersPerYoung = 16
)

// startLimit bounds how many visits are young at once. Where nodes answer
// quickly, thousands of visits would only wait for the processor and crowd its cache.
type startLimit chan struct{}

func newStartLimit(workers int) startLimit {
	return make(startLimit, max(workers/workersPerYoung, minYoung))
}

// start waits for a visit's turn. The visit must call end.
func (young startLimit) start() (end func()) {
	young <- struct{}{}
	timer := time.AfterFunc(youngFor, func() { <-young })
	return func() {
		if timer.Stop() {
			<-young
		}
	}
}
