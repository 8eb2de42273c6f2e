"""A small file of each format that we parse ourselves, with the front that it should have."""

EDGES = """source,target,differ,agree,agree_relation
x1,x2,0.1,0.6,==
x1,x3,0.3,0.3,==
x2,café,0,0,==
x2,x3,0.6,0.1,==
"""
WCSP = """demo 4 3 6 20
3 3 3 -3
-2 0 1 0 3
0 0 4
1 1 4
2 2 20
2 1 2 9 -1
1 0 2 1
2 0
2 3 0 -1 >= 1 1
3 0 1 2 -1 salldiff var 3
0 5 0
"""
CFN = """# a comment
{ problem: {name: demo, mustbe: "<9.0"}
  variables: {a: [lo hi] b: 2 "c#": ["x", "y", "z"]}
  functions: {
    same: {scope: [a], costs: later}  // its table comes further down
    {scope [a "c#"] defaultcost 0.59 costs [lo x inf 1 2 -1.5 hi y 9]}
    later: {"scope": ["b"], "costs": ["1.0", 0.2]}
    later: {scope: [0 1] "type:" knapsack params: {capacity: 2 weights: [2 1]}}
  }
}
"""
MCNF = """c two spellings
h 1 2 3 0
h -1 -2 0
o1 3 -1 0
o 1 1 -2 0
o 2 2 1 3 0
o2 4 -3 0
o2 5 7 -7 0
"""
OPB = """* comment
min: +2 x1 +1 ~x2 ;
min: -3 x1
  +1 x2 +1 x3;
+1 x1 +1 ~x3 >= 1;
+1 x2 +1 x3 = 1 ;
+2 x1 +2 x2 <= 4 ;
"""
COL = """c a triangle and a lone vertex
p edge 4 6
e 1 2
e 2 1
e 2 3
e 3 2
e 1 3
e 3 1
"""
SAMPLES = {
    "edges.csv": (EDGES, {"domain": "bw"}, [(0.1, 0.4), (1, 0)]),
    "demo.wcsp": (WCSP, {}, [(6,)]),
    "demo.cfn": (CFN, {}, [(-1.1,)]),
    "demo.mcnf": (MCNF, {}, [(0, 4), (1, 2), (3, 0)]),
    "demo.opb": (OPB, {}, [(0, 1), (2, -2)]),
    "demo.col": (COL, {"domain": range(2)}, [(1,)]),
}
