// The Go compiler (golang-go) on a generated package. Usage: compiler FUNCTIONS
//
// This file is built into cmd/compile. It writes the source to a file in memory, and turns the command line into the
// compiler's own, so that the program needs no input and leaves nothing behind.
package main

import (
	"fmt"
	"math/rand"
	"os"
	"strconv"
	"strings"
	"syscall"
	"unsafe"
)

const prelude = `package p
type node struct { left, right *node; key, size int; name string; weights []float64 }
type sized interface{ measure(int) int }
func (n *node) measure(x int) int { return n.size + x }
`

// In a template, $V is a variable, $E an expression, $N a number, $F an earlier function and $S statements.
var expressions = []string{"$V", "$V", "$N", "n.key", "len(n.name)", "s[$V&$N]", "m[n.name]", "($E + $E)", "($E * $V)",
	"($V ^ $E)", "($V >> 3)", "($V / $N)", "int(n.weights[$V] * $N)", "sized(n).measure($E)"}
var statements = []string{"$V = $E", "$V += $E", "s[$V] = $E", "s = append(s, $E)", "m[n.name+\"$N\"] += $E",
	"n = &node{left: n, key: $E}", "$V = $F(n.left, s[$V:], m, $E)", "if $V < $E { $S }",
	"if $V == $E && n != nil { $S } else { $S }", "for i := 0; i < $E; i++ { $V += i; $S }",
	"for _, v := range s { $V ^= v; $S }", "switch $V { case 0: $S; case 1, 2: $S; default: $S }",
	"func() { $S }()"}

const simpleExpressions, simpleStatements = 5, 7

type generator struct {
	strings.Builder
	*rand.Rand
	functions int
}

func (g *generator) choose(templates []string, simple, depth int) {
	if depth > 2 {
		templates = templates[:simple]
	}
	g.expand(templates[g.Intn(len(templates))], depth+1)
}

func (g *generator) expand(template string, depth int) {
	pieces := strings.Split(template, "$")
	g.WriteString(pieces[0])
	for _, piece := range pieces[1:] {
		switch piece[0] {
		case 'V':
			g.WriteByte("abc"[g.Intn(3)])
		case 'N':
			fmt.Fprint(g, 1+g.Intn(99))
		case 'F':
			fmt.Fprint(g, "F", g.Intn(g.functions+1))
		case 'E':
			g.choose(expressions, simpleExpressions, depth)
		case 'S':
			for count := 1 + g.Intn(3); count > 0; count-- {
				g.choose(statements, simpleStatements, depth)
				if count > 1 {
					g.WriteByte('\n')
				}
			}
		}
		g.WriteString(piece[1:])
	}
}

func fileInMemory(content string) string {
	const memfdCreate = 279
	name := []byte("generated\x00")
	file, _, cause := syscall.Syscall(memfdCreate, uintptr(unsafe.Pointer(&name[0])), 0, 0)
	if cause != 0 {
		panic(cause)
	}
	if _, err := syscall.Write(int(file), []byte(content)); err != nil {
		panic(err)
	}
	return fmt.Sprint("/proc/self/fd/", file)
}

func init() {
	count, err := strconv.Atoi(os.Args[len(os.Args)-1])
	if len(os.Args) != 2 || err != nil {
		os.Exit(2)
	}
	g := generator{Rand: rand.New(rand.NewSource(1))}
	for g.WriteString(prelude); g.functions < count; g.functions++ {
		fmt.Fprintf(&g, "func F%d(n *node, s []int, m map[string]int, a int) (b int) {\nc := a\n", g.functions)
		g.expand("$S\n$S\nreturn b + c\n}\n", 0)
	}
	os.Args = []string{"compile", "-p", "p", "-o", fileInMemory(""), fileInMemory(g.String())}
}
