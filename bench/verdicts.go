package main

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/horizond/horizond/bench/internal/rig"
	"github.com/horizond/horizond/internal/compare"
)

type verdictsCmd struct {
	Same   int      `default:"20" help:"Runs with the same build on both sides."`
	Slower int      `default:"5" help:"Runs against a build that takes a third more processor time."`
	Flags  []string `arg:"" optional:"" help:"Further flags of load, after --."`
}

// Run must be called in the root of the checkout.
func (c *verdictsCmd) Run(ctx context.Context) error {
	plain, err := rig.New(ctx)
	if err != nil {
		return err
	}
	defer plain.Close()
	overlay := filepath.Join(plain.Dir, "overlay.json")
	err = os.WriteFile(overlay, []byte(`{"Replace": {"cmd/horizond/slower.go": "bench/testdata/slower.go"}}`), 0o600)
	if err != nil {
		return err
	}
	slow, err := rig.New(ctx, "-overlay="+overlay)
	if err != nil {
		return err
	}
	defer slow.Close()
	return cmp.Or(
		c.count(ctx, "the same build", plain.Horizond, plain.Horizond, c.Same, compare.Unclear),
		c.count(ctx, "a slower build", plain.Horizond, slow.Horizond, c.Slower, compare.Faster))
}

func (c *verdictsCmd) count(ctx context.Context, title, ours, theirs string, runs int, want compare.Verdict) error {
	right := 0
	for range runs {
		load := exec.CommandContext(ctx, ours, append([]string{"load", "--json", "--against", theirs}, c.Flags...)...)
		load.Stderr = os.Stderr
		out, err := load.Output()
		var result struct{ Ratio compare.Ratio }
		if err := cmp.Or(err, json.Unmarshal(out, &result)); err != nil {
			return err
		}
		r := result.Ratio
		fmt.Fprintf(os.Stderr, "against %s: %.3f (%.3f to %.3f), %s\n", title, r.Median, r.Low, r.High, r.Verdict)
		if r.Verdict == want {
			right++
		}
	}
	fmt.Printf("Against %s, %d of %d runs said %q.\n", title, right, runs, want)
	return nil
}
