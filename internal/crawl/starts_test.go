package crawl

import (
	"testing"
	"testing/synctest"
	"time"
)

func TestAVisitWaitsUntilAnotherEndsOrHasGrownOld(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		young, begin := newStartLimit(1), time.Now()
		var ends []func()
		for range minYoung {
			ends = append(ends, young.start())
		}
		ends[0]()
		ends[0] = young.start()
		if waited := time.Since(begin); waited != 0 {
			t.Errorf("waited %v for a free turn", waited)
		}
		ends = append(ends, young.start())
		if waited := time.Since(begin); waited != youngFor {
			t.Errorf("waited %v behind slow visits, want %v", waited, youngFor)
		}
		for _, end := range ends {
			end()
		}
		synctest.Wait()
		if len(young) != 0 {
			t.Errorf("%d turns were never given back", len(young))
		}
	})
}
