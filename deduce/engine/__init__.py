"""The agenda engine: any rule set, in any order. It knows nothing of grammars or spans."""
