package main

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// censusFlags are the flags of `serve` for what it keeps of each node.
type censusFlags struct {
	KeepNodes retention `default:"30d" placeholder:"DURATION" help:"Forget a node this long after it last answered; 0 stores no address (default: ${default})."`
	geoipFlag
}

// retention is a duration that may also be given in days.
type retention time.Duration

func (r *retention) UnmarshalText(text []byte) error {
	d, err := time.ParseDuration(string(text))
	if number, ok := strings.CutSuffix(string(text), "d"); ok {
		var days float64
		days, err = strconv.ParseFloat(number, 64)
		d = -1
		if nanoseconds := days * float64(24*time.Hour); nanoseconds >= 0 && nanoseconds < math.MaxInt64 {
			d = time.Duration(nanoseconds)
		}
	}
	if err != nil || d < 0 {
		return fmt.Errorf("%q is not a duration such as 30d, 12h or 0", text)
	}
	*r = retention(d)
	return nil
}
