package sampling

// A minHeap gives up its items smallest key first. container/heap would box each of them.
type minHeap[T any] []keyed[T]

type keyed[T any] struct {
	key  float64
	item T
}

func (h *minHeap[T]) push(key float64, item T) {
	*h = append(*h, keyed[T]{key, item})
	items := *h
	for i := len(items) - 1; i > 0 && items[i].key < items[(i-1)/2].key; i = (i - 1) / 2 {
		items[i], items[(i-1)/2] = items[(i-1)/2], items[i]
	}
}

func (h *minHeap[T]) pop() keyed[T] {
	items := *h
	smallest, last := items[0], len(items)-1
	items[0], items[last] = items[last], keyed[T]{}
	for i, child := 0, 1; child < last; i, child = child, 2*child+1 {
		if child+1 < last && items[child+1].key < items[child].key {
			child++
		}
		if items[i].key <= items[child].key {
			break
		}
		items[i], items[child] = items[child], items[i]
	}
	*h = items[:last]
	return smallest
}
