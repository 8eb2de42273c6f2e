from mowcsp_ortools._modelling.model import Model
from mowcsp_ortools._solving.api import solve
from mowcsp_ortools._solving.kernels import warm_up
