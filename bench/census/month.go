package main

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"time"

	"github.com/horizond/horizond/internal/monitor/store"
)

// month replaces the oldest 5% of the nodes by new ones each hour. None comes
// back, which is the case that takes the most room.
func month(ctx context.Context, dir string, nodes int) error {
	st, err := store.Open(dir, slog.Default())
	if err != nil {
		return err
	}
	defer st.Close()
	start, now := time.Now(), time.Now()
	c, err := st.OpenCensus(keepNodes, func() time.Time { return now })
	if err != nil {
		return err
	}
	for hour := range 30 * 24 {
		now = now.Add(time.Hour)
		if err := storeCrawl(ctx, c, crawlOf(now, hour*nodes/20, nodes)); err != nil {
			return err
		}
	}
	file, err := os.Stat(filepath.Join(dir, "census.db"))
	if err != nil {
		return err
	}
	o := c.Overviews()[0]
	fmt.Printf("  %d nodes in all, %d bytes each; %.0f s\n", *o.Known, file.Size()/int64(*o.Known), time.Since(start).Seconds())
	return figure("census.db", float64(file.Size())/(1<<20), 1024, "MiB")
}
