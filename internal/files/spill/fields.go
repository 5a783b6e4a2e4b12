package spill

import "fmt"

// Fields holds the fields of records, which as maps would take hundreds of bytes each. The zero value is empty.
type Fields struct {
	rows    List
	columns Columns
	packed  []byte
}

// Put keeps the fields of the next record. An index of 0 begins the list anew.
func (f *Fields) Put(index int, fields map[string]any) error {
	if index == 0 {
		f.Close()
	}
	f.packed = f.packed[:0]
	for name, value := range fields {
		f.packed = PackField(f.packed, f.columns.Number(name), value)
	}
	return f.rows.Add(f.packed)
}

// Get returns the fields that Put was given with an index, or nil if there were none.
func (f *Fields) Get(index int) (map[string]any, error) {
	packed, err := f.rows.Get(index)
	if err != nil {
		return nil, fmt.Errorf("reading back a record from a temporary file: %w", err)
	}
	if len(packed) == 0 {
		return nil, nil
	}
	fields := map[string]any{}
	for len(packed) > 0 {
		column, value, rest := UnpackField(packed)
		fields[f.columns.Names[column]], packed = value, rest
	}
	return fields, nil
}

// Close empties the list, and releases its temporary file.
func (f *Fields) Close() {
	f.rows.Close()
	*f = Fields{}
}
