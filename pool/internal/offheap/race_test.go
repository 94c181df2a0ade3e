//go:build race

package offheap

import (
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"
)

func TestTheRaceDetectorSeesASlab(t *testing.T) {
	const variable = "OFFHEAP_RACE_ON_PURPOSE"
	if os.Getenv(variable) != "" {
		slab := NewSlab[[64]int]()
		value := slab.New()
		var writers sync.WaitGroup
		writers.Go(func() { value[0]++ })
		value[0]++
		writers.Wait()
		slab.Free(value)
		return
	}
	t.Setenv(variable, "1")
	out, _ := exec.Command(os.Args[0], "-test.run="+t.Name()).CombinedOutput() // it fails if all is well
	if !strings.Contains(string(out), "DATA RACE") {
		t.Errorf("two writers of one value went unnoticed:\n%s", out)
	}
}
