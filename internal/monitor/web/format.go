package web

import (
	"fmt"
	"html/template"
	"math"
	"reflect"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
)

// formats are the functions of the templates.
var formats = template.FuncMap{
	"comma":    func(n reflect.Value) string { return comma(number(n)) },
	"bytes":    func(n reflect.Value) string { return humanize.IBytes(uint64(number(n))) },
	"kib":      func(n uint64) string { return humanize.IBytes(min(n, math.MaxUint64/1024) * 1024) },
	"percent":  func(part, whole reflect.Value) string { return percent(number(part), number(whole)) },
	"age":      func(t time.Time) string { return age(time.Since(t)) },
	"seconds":  func(n reflect.Value) string { return duration(number(n)) },
	"decimals": func(digits int, n reflect.Value) string { return fmt.Sprintf("%.*f", digits, number(n)) },
	"date":     date,
	"words":    words,
}

// number reads any of the number types that figures come in.
func number(v reflect.Value) float64 {
	return reflect.Indirect(v).Convert(reflect.TypeFor[float64]()).Float()
}

// comma keeps a decimal only where it matters.
func comma(n float64) string {
	if n < 10 {
		return humanize.Ftoa(math.Round(n*10) / 10)
	}
	return humanize.Commaf(math.Round(n))
}

func compact(n float64) string {
	value, prefix := humanize.ComputeSI(n)
	return humanize.FtoaWithDigits(value, 1) + prefix
}

func percent(part, whole float64) string { return fmt.Sprintf("%.1f%%", 100*part/max(whole, part, 1)) }

func age(d time.Duration) string {
	switch {
	case d < 2*time.Minute:
		return fmt.Sprintf("%d s", max(d, 0)/time.Second)
	case d < 2*time.Hour:
		return fmt.Sprintf("%d min", d/time.Minute)
	case d < 48*time.Hour:
		return fmt.Sprintf("%d h", d/time.Hour)
	}
	return fmt.Sprintf("%d d", d/(24*time.Hour))
}

// duration writes seconds with two digits or so.
func duration(seconds float64) string {
	for _, unit := range []struct {
		name   string
		length float64
	}{{"d", 86400}, {"h", 3600}, {"min", 60}} {
		if seconds >= 1.5*unit.length {
			return comma(seconds/unit.length) + " " + unit.name
		}
	}
	return comma(seconds) + " s"
}

func date(t time.Time) string {
	if t.IsZero() {
		return "–"
	}
	return t.UTC().Format("2006-01-02 15:04:05")
}

// words turns a name such as slow_reader into prose.
var words = strings.NewReplacer("_", " ", "-", " ").Replace
