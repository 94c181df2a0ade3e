package web

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"
)

const defaultLimit, maxLimit = 100, 1000

// handler returns an error only before it has written anything.
type handler func(http.ResponseWriter, *http.Request) error

type statusError struct {
	status int
	text   string
}

func (e statusError) Error() string { return e.text }

func (h handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	err := h(w, r)
	if err == nil {
		return
	}
	status := http.StatusServiceUnavailable
	if e, ok := errors.AsType[statusError](err); ok {
		status = e.status
	}
	if wantsPage(r, status) {
		showError(w, r, status, err)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(map[string]string{"error": err.Error()}) // the client may be gone
}

// wantsPage reports whether a person will read the error: it is about a page's parameters, or a browser has asked.
func wantsPage(r *http.Request, status int) bool {
	isForPrograms := strings.HasPrefix(r.URL.Path, "/api/") || strings.HasPrefix(r.URL.Path, "/dashboard/")
	return !isForPrograms && (status == http.StatusBadRequest || strings.Contains(r.Header.Get("Accept"), "text/html"))
}

func showError(w http.ResponseWriter, r *http.Request, status int, err error) {
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(status)
	// Links are relative, so that they work under a proxy's prefix.
	root := "./" + strings.Repeat("../", max(strings.Count(r.URL.Path, "/")-1, 0))
	view := struct{ Root, Title, Cause string }{root, http.StatusText(status), err.Error()}
	_ = templates().ExecuteTemplate(w, "error", view) // the client may be gone
}

func notFound(http.ResponseWriter, *http.Request) error {
	return statusError{http.StatusNotFound, "no such route: /api/v1/openapi.yaml lists them"}
}

func reply[T any](w http.ResponseWriter, value T) error {
	body, err := json.Marshal(value)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "application/json")
	_, _ = w.Write(append(body, '\n')) // the client may be gone
	return nil
}

// query reads the parameters of a request, and keeps the first error.
type query struct {
	values url.Values
	err    error
}

func parseQuery(r *http.Request) *query {
	values, err := url.ParseQuery(r.URL.RawQuery)
	q := &query{values: values}
	if err != nil {
		q.fail("the query cannot be read: " + err.Error())
	}
	return q
}

func (q *query) fail(text string) {
	if q.err == nil {
		q.err = statusError{http.StatusBadRequest, text}
	}
}

// param returns fallback if the parameter is absent or empty. want describes what parse takes.
func param[T any](q *query, name string, fallback T, parse func(string) (T, error), want string) T {
	text := q.values.Get(name)
	if text == "" {
		return fallback
	}
	value, err := parse(text)
	if err != nil {
		q.fail(fmt.Sprintf("%s: %.64q is not %s", name, text, want))
		return fallback
	}
	return value
}

func (q *query) limit(fallback int) int {
	return param(q, "limit", fallback, func(text string) (int, error) {
		n, err := parseID(text)
		if n == 0 {
			err = strconv.ErrRange
		}
		return int(min(n, maxLimit)), err
	}, "a whole number from 1 up")
}

func (q *query) afterID() uint64 { return param(q, "after", 0, parseID, "an id") }

func parseID(text string) (uint64, error) { return strconv.ParseUint(text, 10, 63) }

const wantTime = "a time such as 2026-01-31T12:00:00Z, 2026-01-31, 1769860800, -6h or now-6h"

func (q *query) time(name string, fallback, now time.Time) time.Time {
	return param(q, name, fallback, func(text string) (time.Time, error) { return parseTime(text, now) }, wantTime)
}

// paged cuts items, of which one more than limit were asked for, to a page.
// next is the `after` of the page that follows, or nil.
func paged[T any](items []T, limit int, key func(T) string) (page []T, next *string) {
	if len(items) <= limit {
		return orEmpty(items), nil
	}
	return items[:limit], new(key(items[limit-1]))
}

// orEmpty makes a list [] in JSON, never null.
func orEmpty[T any](items []T) []T {
	if items == nil {
		return []T{}
	}
	return items
}
