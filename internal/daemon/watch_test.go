package daemon

import (
	"testing"
	"time"

	"github.com/horizond/horizond/internal/network/all"
	"github.com/horizond/horizond/internal/testutil/dnstest"
)

func TestAPublicWatchKeepsItsSeedsWhileNoNameIsFound(t *testing.T) {
	dnstest.Replace(t, map[string][]string{"seed.bitcoin.sipa.be.": {"192.0.2.1", "192.0.2.2"}})
	bitcoin, _ := all.Networks.Find("bitcoin")
	now := time.Now()
	s, err := openSource(t.Context(), Watch{Network: bitcoin, Public: true}, now)
	if err != nil || s.renew(t.Context(), now) != nil {
		t.Fatal("no seeds: ", err)
	}
	dnstest.Replace(t, nil)
	if err := s.renew(t.Context(), now.Add(time.Hour)); err == nil || len(s.nodes) != 2 {
		t.Errorf("got %v, %v", s.nodes, err)
	}
}

func TestANetworkThatCannotBeSampledIsCrawledInFull(t *testing.T) {
	for name, want := range map[string]int{"gnutella": defaultBudget, "bitcoin": 0} {
		n, _ := all.Networks.Find(name)
		if cfg := (Schedule{}).withDefaults(true).forNetwork(n).Crawl; cfg.Budget != want || (cfg.Precision > 0) != (want > 0) {
			t.Errorf("%s has the budget %d and the precision %v", name, cfg.Budget, cfg.Precision)
		}
	}
}
