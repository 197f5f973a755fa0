format_version: 1
equivalence: false
samples: 200
repeat_for: 0
banded: {sizes: [30], bandwidth: 3, methods: [mdmc]}
graphs:
  - {generator: grid, n: 16, problems: [GL], methods: [exact, plugin]}
plugins: [plugin.py]
