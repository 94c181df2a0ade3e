package main

import (
	"fmt"
	"io"

	"github.com/horizond/horizond/internal/netutil/scope"
	"github.com/horizond/horizond/internal/text/textfile"
)

// maxExclusions bounds the time that the check of one address takes.
const maxExclusions = 100_000

// exclusions returns the networks in the values of a flag, and in the file that the flag with the suffix -file names.
func exclusions(flag string, values []string, path string) (scope.Prefixes, error) {
	given, err := parsePrefixes(flag, values)
	if err != nil || path == "" {
		return given, err
	}
	listed, err := textfile.ReadFile(path, readExclusions)
	if err != nil {
		return nil, fmt.Errorf("%s-file: %w", flag, err)
	}
	return append(given, listed...), nil
}

// readExclusions passes over nothing but comments, since a line that is left out means a visit to someone who has asked
// for none.
func readExclusions(r io.Reader) (prefixes scope.Prefixes, err error) {
	text, err := textfile.NewReader(r)
	if err != nil {
		return nil, err
	}
	err = text.Each(func(line textfile.Line) error {
		for _, field := range line.AppendFields(nil) {
			if len(field) == 0 {
				continue
			}
			prefix, err := parsePrefix(string(field))
			if err != nil {
				return line.Errorf("%.64q is no address or network such as 192.0.2.0/24; start a remark with #", field)
			}
			if len(prefixes) == maxExclusions {
				return line.Errorf("over the limit of %s networks", comma(maxExclusions))
			}
			prefixes = append(prefixes, prefix)
		}
		return nil
	})
	return prefixes, err
}
