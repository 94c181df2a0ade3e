package profiles_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"

	"github.com/horizond/horizond/profiles"
)

func ExampleHandler() {
	mux := http.NewServeMux()
	mux.Handle("/debug/pprof/", profiles.Handler())

	reply := httptest.NewRecorder()
	mux.ServeHTTP(reply, httptest.NewRequest(http.MethodGet, "/debug/pprof/heap", nil))
	fmt.Println(reply.Code, reply.Header().Get("Content-Disposition"))
	// Output: 200 attachment; filename="heap"
}
