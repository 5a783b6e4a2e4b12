package fetch

import (
	"errors"
	"net/http"
	"sync"
	"testing"
	"time"
)

func TestDailyQuotaHoldsAcrossRunsUntilTheNextDay(t *testing.T) {
	for _, name := range []string{"XDG_CACHE_HOME", "HOME", "LocalAppData"} {
		t.Setenv(name, t.TempDir())
	}
	s := serve(t, func(int, http.ResponseWriter, *http.Request) {})
	var wg sync.WaitGroup
	for range 3 {
		c := quick(Options{DailyQuota: 10})
		for range 8 {
			wg.Go(func() {
				if _, err := get(t, c, s.URL); err != nil && !errors.Is(err, ErrQuota) {
					t.Error(err)
				}
			})
		}
	}
	wg.Wait()
	if s.requests.Load() != 10 {
		t.Errorf("the site saw %d requests", s.requests.Load())
	}

	evening := time.Date(2030, 1, 1, 23, 59, 0, 0, time.UTC)
	for i, want := range []error{nil, ErrQuota, nil} {
		if err := charge("shop.example", 1, evening.Add(time.Duration(i)*40*time.Second)); !errors.Is(err, want) {
			t.Errorf("request %d: got %v, want %v", i+1, err, want)
		}
	}
}
