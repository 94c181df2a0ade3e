package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/alecthomas/kong"
	"github.com/pelletier/go-toml/v2"

	"github.com/horizond/horizond/internal/text/textfile"
)

// invocation is what the command line, the variables and --config say together.
type invocation struct {
	root cli
	call *kong.Context
}

// parseInvocation turns the settings of --config into further arguments, so that they are checked just as flags are.
// After an error, the invocation holds what could be parsed.
func parseInvocation(ctx context.Context, args []string) (*invocation, error) {
	first, err := parseArgs(ctx, args)
	path := first.root.Serve.Config
	if err != nil || path == "" || first.call.Command() != "serve" {
		return first, err
	}
	more, err := textfile.ReadFile(path, first.readConfig)
	if err != nil {
		return first, fmt.Errorf("--config: %w", err)
	}
	whole, err := parseArgs(ctx, slices.Concat(args, more))
	if err != nil {
		return first, fmt.Errorf("--config: %s: %w", path, err)
	}
	return whole, nil
}

func parseArgs(ctx context.Context, args []string) (in *invocation, err error) {
	in = &invocation{root: cli{Serve: newServeCmd()}}
	in.call, err = newParser(ctx, &in.root).Parse(args)
	return in, err
}

// readConfig returns the file's settings as arguments, without those that a flag or a variable overrides.
func (in *invocation) readConfig(r io.Reader) (args []string, err error) {
	settings, err := decodeTOML(r)
	if err != nil {
		return nil, err
	}
	flags := in.settings()
	for _, key := range slices.Sorted(maps.Keys(settings)) {
		flag := flags[key]
		if flag == nil {
			return nil, fmt.Errorf("unknown key %q%s", key, suggestion(key, slices.Sorted(maps.Keys(flags))))
		}
		values, err := flagValues(flag, settings[key])
		if err != nil {
			return nil, fmt.Errorf("%s: %w", key, err)
		}
		if !isGiven(in.call, key) && !slices.ContainsFunc(flag.Tag.Envs, isVariableSet) {
			for _, value := range values {
				args = append(args, "--"+key+"="+value)
			}
		}
	}
	return args, nil
}

// settings returns the flags that a file may set, by name.
func (in *invocation) settings() map[string]*kong.Flag {
	flags := map[string]*kong.Flag{}
	for _, flag := range in.call.Flags() {
		if !slices.Contains([]string{"help", "version", "config"}, flag.Name) {
			flags[flag.Name] = flag
		}
	}
	return flags
}

func decodeTOML(r io.Reader) (settings map[string]any, err error) {
	text, err := textfile.NewReader(r)
	if err != nil {
		return nil, err
	}
	content, err := io.ReadAll(text.Stream()) // which takes it for one token, of at most 1 MiB
	if err != nil {
		return nil, err
	}
	err = toml.Unmarshal(content, &settings)
	if e, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ := e.Position()
		err = fmt.Errorf(`line %d: %s; a setting looks like crawl-every = "15m"`, line, strings.TrimPrefix(e.Error(), "toml: "))
	}
	return settings, err
}

// flagValues spells a TOML value as the command line would: once, or for a list once for each item.
func flagValues(flag *kong.Flag, value any) (values []string, err error) {
	items, isList := value.([]any)
	if !isList {
		items = []any{value}
	} else if !flag.IsSlice() {
		return nil, errors.New("it takes one value, not a list")
	}
	for _, item := range items {
		switch item := item.(type) {
		case string:
			if isList && flag.Tag.Sep > 0 {
				item = kong.JoinEscaped([]string{item}, flag.Tag.Sep)
			}
			values = append(values, item)
		case float64:
			values = append(values, strconv.FormatFloat(item, 'f', -1, 64))
		case int64, bool:
			values = append(values, fmt.Sprint(item))
		default:
			return nil, errors.New("it takes text in quotes, a number, true or false")
		}
	}
	return values, nil
}

func isVariableSet(name string) bool {
	_, isSet := os.LookupEnv(name)
	return isSet
}

// suggestion names the known word that is nearest to a misspelt one, if any is near.
func suggestion(word string, known []string) string {
	const near = 2
	best, least := "", near+1
	for _, candidate := range known {
		if d := editDistance(strings.ToLower(word), strings.ToLower(candidate)); d < least {
			best, least = candidate, d
		}
	}
	if best == "" {
		return ""
	}
	return "; did you mean " + best + "?"
}

func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
