package web

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// lastSecond ends the year 9999. A larger Unix time is in milliseconds.
const lastSecond = 253402300799

// parseTime reads RFC 3339, a date in UTC, Unix seconds or milliseconds, a
// negative duration from now, or one of Grafana's relative times.
func parseTime(text string, now time.Time) (time.Time, error) { return parseBound(text, now, false) }

// parseEnd is parseTime for the end of a range, where now/d is the day's last second.
func parseEnd(text string, now time.Time) (time.Time, error) { return parseBound(text, now, true) }

func parseBound(text string, now time.Time, isEnd bool) (t time.Time, err error) {
	text = strings.ReplaceAll(text, " ", "+") // a + in a URL arrives as a space
	switch unix, notUnix := parseID(text); {
	case strings.HasPrefix(text, "-"):
		ago, err := parseDuration(text[1:])
		return time.Unix(max(now.Add(-ago).Unix(), 0), 0).UTC(), err
	case strings.HasPrefix(text, "now"):
		t, err = relativeTime(now.UTC(), text[len("now"):], isEnd)
	case notUnix == nil && unix > lastSecond:
		t = time.Unix(int64(unix/1000), 0)
	case notUnix == nil:
		t = time.Unix(int64(unix), 0)
	case len(text) == len(time.DateOnly):
		t, err = time.Parse(time.DateOnly, text)
	default:
		t, err = time.Parse(time.RFC3339, text)
	}
	if err == nil && (t.Unix() < 0 || t.Unix() > lastSecond) {
		err = strconv.ErrRange
	}
	return t.UTC(), err
}

var timeStep = regexp.MustCompile(`^(?:([-+])(\d{0,9})|/)([smhdwMQy])`)

// relativeTime applies steps such as -6h, which moves t, and /d, which rounds it.
func relativeTime(t time.Time, steps string, roundUp bool) (time.Time, error) {
	for steps != "" {
		m := timeStep.FindStringSubmatch(steps)
		if m == nil {
			return t, strconv.ErrSyntax
		}
		steps = steps[len(m[0]):]
		switch unit := m[3]; {
		case m[1] != "":
			n, _ := strconv.Atoi(m[1] + cmp.Or(m[2], "1"))
			t = addUnits(t, n, unit)
		case roundUp:
			t = addUnits(startOf(t, unit), 1, unit).Add(-time.Second)
		default:
			t = startOf(t, unit)
		}
	}
	return time.Unix(max(t.Unix(), 0), 0), nil
}

var (
	unitLengths = map[string]time.Duration{"s": time.Second, "m": time.Minute, "h": time.Hour, "d": day, "w": 7 * day}
	unitMonths  = map[string]int{"M": 1, "Q": 3, "y": 12}
)

func addUnits(t time.Time, n int, unit string) time.Time {
	if length, ok := unitLengths[unit]; ok {
		return time.Unix(t.Unix()+int64(n)*int64(length/time.Second), 0).UTC()
	}
	moved := t.AddDate(0, n*unitMonths[unit], 0)
	if moved.Day() != t.Day() { // a month before 31 March is the end of February
		return moved.AddDate(0, 0, -moved.Day())
	}
	return moved
}

// startOf starts weeks on Monday, as Go's zero time does.
func startOf(t time.Time, unit string) time.Time {
	if length, ok := unitLengths[unit]; ok {
		return t.Truncate(length)
	}
	month := t.Month() - (t.Month()-1)%time.Month(unitMonths[unit])
	return time.Date(t.Year(), month, 1, 0, 0, 0, 0, time.UTC)
}

var longUnits = map[string]time.Duration{"": time.Second, "d": day, "w": 7 * day, "M": 30 * day, "y": 365 * day}

// parseDuration reads Go's durations, whole seconds ("60"), and whole days,
// weeks, months or years ("7d", "1w", "1M", "1y").
func parseDuration(text string) (time.Duration, error) {
	const longest = 100 * 366 * day
	d, err := time.ParseDuration(text)
	number := strings.TrimRight(text, "dwMy")
	unit, isLong := longUnits[text[len(number):]]
	if n, idErr := parseID(number); isLong && idErr == nil && n <= uint64(longest/unit) {
		d, err = time.Duration(n)*unit, nil
	}
	if err == nil && (d <= 0 || d > longest) {
		err = strconv.ErrRange
	}
	return d, err
}
