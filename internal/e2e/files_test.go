//go:build linux

package e2e

import (
	"bufio"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

// Each file is a pipe that never ends, so only the signal can stop its load.
func TestCtrlCStopsALoad(t *testing.T) {
	places, err := filepath.Abs(exampleData)
	check(t, err)
	const byPlace = "{url: 'http://127.0.0.1:0/{place}', gazetteer: slow.csv, k: 5, fields: {id: id, lat: lat, lon: lon}}"
	for name, args := range map[string][]string{
		"table":            {"table", "estimate", "slow.csv"},
		"prior":            {"estimate", "--source", places, "--region", "4,50,5,51", "--prior", "slow.csv"},
		"gazetteer":        {"estimate", "--source", "source.yaml", "--region", "4,50,5,51", "--offline"},
		"served gazetteer": {"serve", places, "--addr", ":0", "--gazetteer", "slow.csv"},
	} {
		t.Run(name, func(t *testing.T) {
			folder := t.TempDir()
			check(t, os.WriteFile(filepath.Join(folder, "source.yaml"), []byte(byPlace), 0o644))
			check(t, syscall.Mkfifo(filepath.Join(folder, "slow.csv"), 0o644))
			p := command(t, folder, args...).start()
			// Opening a pipe waits for its reader.
			pipe, err := os.OpenFile(filepath.Join(folder, "slow.csv"), os.O_WRONLY, 0)
			check(t, err)
			defer func() { check(t, pipe.Close()) }()
			check(t, p.Process.Signal(os.Interrupt))
			p.exits(1, "interrupted")
		})
	}
}

// writeOrders writes a CSV of places, with six columns and then some columns of padding.
func writeOrders(b *testing.B, rows, padding int) (folder string) {
	folder = b.TempDir()
	file, err := os.Create(filepath.Join(folder, "big.csv"))
	if err != nil {
		b.Fatal(err)
	}
	w, random := bufio.NewWriter(file), rand.New(rand.NewPCG(1, 2))
	fmt.Fprint(w, "id,lat,lon,amount,region,status")
	for i := range padding {
		fmt.Fprintf(w, ",note%d", i)
	}
	notes := strings.Repeat(",some thirty letters of a remark", padding)
	regions, statuses := []string{"north", "south", "east", "west"}, []string{"kept", "returned"}
	for i := range rows {
		fmt.Fprintf(w, "\n%d,%.5f,%.5f,%.2f,%s,%s%s", i+1, 50+5*random.Float64(), -3+4*random.Float64(),
			500*random.Float64()*random.Float64(), regions[random.IntN(4)], statuses[random.IntN(10)/9], notes)
	}
	if err := errors.Join(w.Flush(), file.Close()); err != nil {
		b.Fatal(err)
	}
	return folder
}

// timeCommand also reports the process's own CPU time, and the most memory that it had resident.
func timeCommand(b *testing.B, folder string, args ...string) {
	var peakKiB int64
	var cpu time.Duration
	for b.Loop() {
		p := command(b, folder, args...).start()
		p.exits(0)
		peakKiB = max(peakKiB, p.ProcessState.SysUsage().(*syscall.Rusage).Maxrss)
		cpu += p.ProcessState.UserTime() + p.ProcessState.SystemTime()
	}
	b.ReportMetric(cpu.Seconds()/float64(b.N), "CPU-s/op")
	b.ReportMetric(float64(peakKiB)*1024/1e6, "peak-MB")
}

func BenchmarkSampleOfTenMillionRows(b *testing.B) {
	timeCommand(b, writeOrders(b, 10_000_000, 0), "table", "sample", "big.csv", "-n", "1000", "--seed", "1")
}

func BenchmarkEstimateOfAMillionPlaces(b *testing.B) {
	for _, padding := range []int{0, 6} {
		b.Run(fmt.Sprintf("columns=%d", 6+padding), func(b *testing.B) {
			timeCommand(b, writeOrders(b, 1_000_000, padding), "estimate", "--source", "big.csv", "--region", "-3,50,1,55", "--budget", "2000", "--seed", "1")
		})
	}
}

// BenchmarkHundredThousandCalls needs -benchtime 1x, or the cache would answer the later runs.
func BenchmarkHundredThousandCalls(b *testing.B) {
	service := serve(b, filepath.Join(writeOrders(b, 3_000_000, 0), "big.csv"))
	for _, cache := range []string{"none", "cache.db"} {
		b.Run("cache="+cache, func(b *testing.B) {
			timeCommand(b, b.TempDir(), "estimate", "--source", service.source, "--region", "-3,50,1,55", "--budget", "100000", "--seed", "1", "--cache", cache)
		})
	}
}
