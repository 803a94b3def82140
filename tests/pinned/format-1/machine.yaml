frequency: 3.5 GHz
cores: 1
quantum: 100
core:
  plugin: ooo
  width: 4
  fetch_width: 0
  issue_width: 0
  fetch_queue: 64
  rob: 192
  issue_window: 60
  load_queue: 72
  store_queue: 42
  int_registers: 168
  fp_registers: 168
  mispredict_penalty: 14
  taken_penalty: 0
  fusion: false
  move_elimination: false
  int_units: 4
  multipliers: 1
  fp_units: 2
  branch_units: 0
  branches_apart: false
  fp_multipliers: 0
  load_ports: 2
  store_ports: 1
  forward_latency: 4
  int_latency: 1
  branch_latency: 1
  multiply_latency: 3
  divide_latency: 20
  fp_add_latency: 3
  fp_multiply_latency: 5
  fp_divide_latency: 14
  divide_bits: 0
  fp_move_latency: 0
  fp_single_latency: 0
  fp_single_divide_latency: 0
  fp_addend_delay: 0
  vector_units: 0
  vector_width: 128
  vector_lanes: 0
  vector_chaining: true
  vector_length: 128
  vector_registers: 96
bpred:
  plugin: "./7235f5dd.so"
  taken: false
  bits: 5
btb:
  plugin: btb
  entries: 4K
  ways: 4
ras:
  plugin: ras
  entries: 16
indirect:
  plugin: cascaded
  entries: 512
  path_entries: 1K
  path_length: 4
caches:
  l1i:
    plugin: cache
    size: 32 KiB
    ways: 8
    line: 64
    latency: 2
    mshrs: 32
    fill_bandwidth: 0
    writeback_latency: 0
    inclusion: non-inclusive
    cells: auto
    lookup: auto
    next: l2
    shared: false
  l1d:
    plugin: cache
    size: 32 KiB
    ways: 8
    line: 64
    latency: 4
    mshrs: 10
    fill_bandwidth: 0
    writeback_latency: 0
    inclusion: non-inclusive
    cells: auto
    lookup: auto
    next: l2
    shared: false
    replacement:
      plugin: "./40e5d849.so"
    prefetcher:
      plugin: "./8fbf6212.so"
      degree: 4
  l2:
    plugin: cache
    size: 256 KiB
    ways: 8
    line: 64
    latency: 11
    mshrs: 32
    fill_bandwidth: 0
    writeback_latency: 0
    inclusion: non-inclusive
    cells: auto
    lookup: auto
    next: l3
    shared: false
  l3:
    plugin: cache
    size: 8 MiB
    ways: 16
    line: 64
    latency: 20
    mshrs: 32
    fill_bandwidth: 0
    writeback_latency: 0
    inclusion: non-inclusive
    cells: auto
    lookup: auto
    next: memory
    shared: true
memory:
  plugin: fixed
  latency: 110
  read_energy: 2.94
  write_energy: 2.56
  row_energy: 3.44
  standby_power: 502
power:
  plugin: analytic
  node: 22 nm
  voltage: 0
  nominal_frequency: 3.5
