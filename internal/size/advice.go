package size

import (
	"slices"
	"strings"
)

// Warns reports whether s, which may be nil, has a warning of this kind.
func (s *Size) Warns(code Code) bool {
	return s != nil && slices.ContainsFunc(s.Warnings, func(w Warning) bool { return w.Code == code })
}

// A warning's advice names the flags of `crawl`. These put it in the terms of another command.
var (
	ForServe = strings.NewReplacer(resumeAdvice, "", "--budget", "--crawl-budget", "--precision", "--crawl-precision",
		"--timeout", "--crawl-timeout", "--workers", "--crawl-workers", "--rate", "--crawl-rate", "--exclude", "--crawl-exclude")
	ForReport = strings.NewReplacer(resumeAdvice, ", or resume it", "--budget", "budget", "--precision", "precision",
		"--timeout", "the crawl's timeout", "--workers", "the crawl's workers", "--rate", "its rate", "--exclude", "an exclusion",
		"--outage-wait", "its wait for an outage to end", "--proxy", "a proxy", "--trust", "a crawl's trust")
)

const resumeAdvice = ", or carry on with --resume or the same --job"

// Advise rewrites the advice in the warnings of s, which may be nil.
func (s *Size) Advise(command *strings.Replacer) {
	if s == nil {
		return
	}
	s.Warnings = slices.Clone(s.Warnings)
	for i, w := range s.Warnings {
		s.Warnings[i].Text = command.Replace(w.Text)
	}
}
