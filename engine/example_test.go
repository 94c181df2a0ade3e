package engine_test

import (
	"fmt"
	"log"
	"time"

	"github.com/horizond/horizond/engine"
)

func Example() {
	start := func(peers ...string) *engine.Engine {
		cfg := engine.DefaultConfig()
		cfg.Listen, cfg.Peers = "127.0.0.1:0", peers
		e, err := engine.Start(cfg)
		if err != nil {
			log.Fatal(err)
		}
		return e
	}
	first := start()
	defer first.Close()
	second := start(first.Addr().String())
	defer second.Close()

	for second.Snapshot().Direct.Nodes == 0 {
		time.Sleep(10 * time.Millisecond)
	}
	fmt.Println(second.Snapshot().Hops[0].Direct.Nodes, "peer at hop 1")
	// Output: 1 peer at hop 1
}
