package web

import (
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"

	"github.com/horizond/horizond/internal/monitor/store"
)

func TestHorizon(t *testing.T) {
	const counts = `"sharing":7,"bearshare":4,"authenticated":0}`
	equal(t, "reply", serveAll(t, 10).get(200, "/api/v1/horizon"), `{"links":10,`+
		`"hops":[{"hop":1,"direct":{"nodes":10,`+counts+`,"reported":{`+counts+`}],`+
		`"direct":{"nodes":10,`+counts+`,"reported":{`+counts+`,"at_least":{`+counts+`,"horizon":{`+counts+`,`+
		`"saturated":false,"hsep":[{"hop":1,"nodes":10,"files":900,"kib":81000}],`+
		`"address":"192.0.2.1:6346","firewall":{"tcp":"open","udp":"firewalled"}}`+"\n")
}

func TestListsArePaged(t *testing.T) {
	s := serveAll(t, 1005)
	for _, c := range []struct {
		path, field string
		want        []int
	}{
		{"peers?limit=400", "peers", []int{400, 400, 205}},
		{"peers?limit=1000000", "peers", []int{1000, 5}},
		{"links?limit=335", "links", []int{335, 335, 335}},
		{"networks?limit=2", "networks", []int{2, 1}},
		{"fleet?limit=1", "members", []int{1, 1}},
		{"crawls?limit=1", "crawls", []int{1, 1}},
		{"history?limit=2&from=0&step=10", "samples", []int{2, 1}},
	} {
		var sizes []int
		seen := map[string]bool{}
		for after := new(""); after != nil; {
			page := decode[map[string]json.RawMessage](t, s.get(200, "/api/v1/"+c.path+"&after="+url.QueryEscape(*after)))
			items := decode[[]json.RawMessage](t, string(page[c.field]))
			for _, item := range items {
				if seen[string(item)] {
					t.Fatalf("%s repeats %s", c.path, item)
				}
				seen[string(item)] = true
			}
			sizes, after = append(sizes, len(items)), decode[*string](t, string(page["next"]))
		}
		equal(t, c.path, sizes, c.want)
	}
}

func TestBadParametersAreNamed(t *testing.T) {
	s := serveAll(t, 1)
	for path, want := range map[string]string{
		"peers?limit=0":                  "limit:",
		"links?limit=-1":                 "limit:",
		"fleet?limit=many":               "limit:",
		"networks?limit=1.5":             "limit:",
		"peers?after=example":            "after:",
		"links?after=x":                  "after:",
		"crawls?after=1'--":              "after:",
		"links?limit=%zz":                "query",
		"history?from=yesterday":         "from:",
		"history?from=1769860800000000":  "from:", // milliseconds
		"history?from=2026-02-01&to=0":   "after to",
		"history?step=0":                 "step:",
		"history?step=99999999999999d":   "step:",
		"history?format=xml":             "format:",
		"../../dashboard/links?sort=x":   "sort:",
		"../../dashboard/history?span=x": "span:",
	} {
		contains(t, decode[map[string]string](t, s.get(400, "/api/v1/"+path))["error"], want)
	}
	contains(t, s.get(404, "/api/v2/horizon"), `{"error":`)
}

func TestHistory(t *testing.T) {
	s := serveAll(t, 1)
	for _, span := range []string{
		"from=2026-01-31T12:00:00Z&to=2026-01-31T12:05:00Z",
		"from=2026-01-31T13:00:00+01:00&to=1769861100&step=10s",
	} {
		equal(t, span, s.get(200, "/api/v1/history?"+span), `{"from":"2026-01-31T12:00:00Z","to":"2026-01-31T12:05:00Z","step":10,"samples":[`+
			`{"time":"2026-01-31T12:00:00Z","values":{"direct.nodes":0.333,"links":1}},`+
			`{"time":"2026-01-31T12:01:00Z","values":{"links":2}}],"next":null}`+"\n")
	}
	equal(t, "CSV", s.get(200, "/api/v1/history?format=csv&from=2026-01-31T12:00:00Z&step=1m"),
		"time,crawl.gnutella.discovered,crawl.gnutella.estimate,crawl.gnutella.reachable,crawl.uftt.discovered,crawl.uftt.reachable,direct.nodes,links,"+
			"size.gnutella.high,size.gnutella.low,size.gnutella.nodes\n"+
			"2026-01-31T12:00:00Z,,,,,,0.333,1,,,\n2026-01-31T12:01:00Z,,,,,,,2,,,\n")
}

func TestCSVHoldsMoreThanAPage(t *testing.T) {
	t.Parallel()
	s := serveAll(t, 1)
	for i := range maxLimit {
		s.store.Record(noon.Add(time.Duration(-2-i)*time.Hour), store.Values{"links": 1})
	}
	s.store.Record(noon.Add(-2000*time.Hour), store.Values{"links": 1})
	equal(t, "lines", strings.Count(s.get(200, "/api/v1/history?format=csv&from=0&step=1h"), "\n"), 1+maxLimit+3)
}

// closeObjects makes a field that the description lacks an error.
func closeObjects(ref *openapi3.SchemaRef) {
	if ref == nil {
		return
	}
	schema := ref.Value
	if len(schema.Properties) > 0 {
		schema.AdditionalProperties.Has = new(false)
	}
	for _, property := range schema.Properties {
		closeObjects(property)
	}
	closeObjects(schema.Items)
}

func TestRepliesMatchTheOpenAPIDescription(t *testing.T) {
	full, empty := serveAll(t, 3), serve(t, Config{Engine: idleEngine()})
	spec, err := openapi3.NewLoader().LoadFromData([]byte(full.get(200, "/api/v1/openapi.yaml")))
	if err != nil {
		t.Fatal(err)
	}
	if err := spec.Validate(t.Context()); err != nil {
		t.Fatal(err)
	}
	equal(t, "routes", spec.Paths.Len(), 11)
	for path, item := range spec.Paths.Map() {
		closeObjects(item.Get.Responses.Status(200).Value.Content.Get("application/json").Schema)
		for _, s := range []site{full, empty} {
			for _, query := range []string{"", "?from=0&step=10", "?from=0&limit=1", "?from=0&format=csv", "?limit=0"} {
				req := s.request(http.MethodGet, strings.Replace(path, "{network}/{addr}", "gnutella/192.0.2.1:6346", 1)+query, nil)
				res := s.send(req)
				hasNoSuchNode := s == empty && strings.Contains(path, "{addr}") && res.status == 404
				if res.status != 200 && query != "?limit=0" && !hasNoSuchNode {
					t.Errorf("%s%s: status %d", path, query, res.status)
				}
				err := openapi3filter.ValidateResponse(t.Context(), &openapi3filter.ResponseValidationInput{
					RequestValidationInput: &openapi3filter.RequestValidationInput{
						Request: req, Route: &routers.Route{Spec: spec, Path: path, PathItem: item, Method: req.Method, Operation: item.Get},
					},
					Status: res.status, Header: res.header, Body: io.NopCloser(strings.NewReader(res.body)),
				})
				if err != nil {
					t.Errorf("%s%s: %v", path, query, err)
				}
			}
		}
	}
}

// A time that is accepted can be sent back in either of its absolute forms.
func FuzzTime(f *testing.F) {
	for _, seed := range []string{"now", "-6h", "-7d", "-90", "0", "2026-01-31", "2026-01-31T13:00:00 01:00", "9999-12-31T23:59:59-01:00"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		parsed, err := parseTime(text, noon)
		if err != nil {
			return
		}
		for _, form := range []string{parsed.Format(time.RFC3339), strconv.FormatInt(parsed.Unix(), 10)} {
			if again, err := parseTime(form, noon); err != nil || again.Unix() != parsed.Unix() {
				t.Errorf("%q is %v, but %q is %v, %v", text, parsed, form, again, err)
			}
		}
	})
}
