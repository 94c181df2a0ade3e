package topology

import (
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestARowOfTotalsGetsAWarning(t *testing.T) {
	defer slog.SetDefault(slog.Default())
	for last, warns := range map[string]bool{"Total,6,9": true, "104,4,5": false} {
		var log strings.Builder
		slog.SetDefault(slog.New(slog.NewTextHandler(&log, nil)))
		path := filepath.Join(t.TempDir(), "edges.csv")
		if err := os.WriteFile(path, []byte("id,source,target\n101,1,2\n102,2,3\n103,3,4\n"+last+"\n"), 0o600); err != nil {
			t.Fatal(err)
		}
		_, err := LoadAs(path, Auto)
		if err != nil || strings.Contains(log.String(), `may hold totals" line=5 start=Total`) != warns {
			t.Errorf("%s: error %v, log %q", last, err, log.String())
		}
	}
}
