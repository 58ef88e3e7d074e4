/* The Python side. Each function's signature says how its arrays' shapes fit together.
 *
 * A word is "." for a number, or else an array: a letter or a digit for each axis. Before those,
 * "+" means that it is written to, "?" that it is shared or stacked along f, the filters,
 * and "#" or "%" that it holds 64-bit integers or truth values, not doubles.
 */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "kernel.h"

#define FUNCTIONS(X)                                                                 \
  X(predict, "+fnn +tnm ?kc ?kk ?e ?e n 2")                                          \
  X(correct, "+fn +fnn +tnm ?mn fm fm fm #m +5fm +%fm . 3")                          \
  X(glide, "fn fnn ?66 +fn +f77 +f77 . .")                                           \
  X(add_scales, "?kk ?kk fn %fm #s ks 2s +fcc +fcc")                                 \
  X(propagate, "+fn +fnn +tnm +f73 +f4 ?u6 ?u6 fu6 #u6 %f2 f 6 ?e ?e n . . 4 7")     \
  X(allow_for_attitude, "fn +fnn f73 %f . .")                                        \
  X(observe, "fn f73 ?mn #m4 ?m23 ?m ?m %m 4 +fm +fmn")                              \
  X(report, "fn fnn f73 #r 4 +rk +rkk")                                              \
  X(slip, "+fn +fnn +fm +fmn fm +fs9 #s4 s ?s l")                                    \
  X(preintegrate, "s7 3 +6 +26 . 4")                                                 \
  X(accumulate, "+qtm q5 qm fm fm fm m %m +%1")                                      \
  X(vote, "+fnsm +f3sm +fsm fnn fnn ?kk e mn fm m fm s 2m 2")                        \
  X(distances, "fnn ?mn fd d f +fd .")                                               \
  X(bound, "fk fkk %k k +k .")                                                       \
  X(bound_in_plane, "fk fkk #2 k +4 . . .")                                          \
  X(detect_excitation, "fn fnn fm f4 %f m4 +f6 +%f #2 l")                            \
  X(restore_marginal, "+fn +fnn +tnm %f fh fhh thm .")                               \
  X(pace, "m %m 2m +4m +%m +%m . .")                                                 \
  X(detect_zero_velocity, "m %m 3m #m +2m +%3m . .")

static bool bind(Call *call, char axis, Size length) {
  if (axis <= '9') return length == axis - '0';
  if (LENGTH(axis) < 0) LENGTH(axis) = length;
  return LENGTH(axis) == length;
}

/* Read one word of a signature, and check an array against it. */
static bool fits(Call *call, Argument *argument, const Py_buffer *view, const char *word) {
  bool may_stack = false;
  Size size = sizeof(double);
  for (; strchr("+?#%", *word); word++) {
    if (*word == '+' && view->readonly) return false;
    may_stack |= *word == '?';
    if (*word == '%') size = 1;
  }
  const int axes = (int)strcspn(word, " "), first = may_stack && view->ndim > axes;
  if (view->itemsize != size || view->ndim != axes + first) return false;
  if (first && !bind(call, 'f', view->shape[0])) return false;
  for (int i = 0; i < axes; i++)
    if (!bind(call, word[i], view->shape[first + i])) return false;
  argument->data = view->buf;
  argument->stride = may_stack && !first ? 0 : 1;
  for (int i = 1; i < view->ndim; i++) argument->stride *= view->shape[i];
  return true;
}

static PyObject *run(Outcome (*function)(const Call *), const char *word, PyObject *const *given,
                     Py_ssize_t count) {
  Call call;
  Py_buffer views[sizeof call.arguments / sizeof *call.arguments];
  int held = 0, taken = 0;
  bool is_sound = true;
  memset(call.lengths, -1, sizeof call.lengths);
  for (; is_sound && *word && taken < count; taken++) {
    if (*word == '.') {
      call.arguments[taken].number = PyFloat_AsDouble(given[taken]);
      is_sound = !PyErr_Occurred();
    } else {
      is_sound = !PyObject_GetBuffer(given[taken], views + held, PyBUF_C_CONTIGUOUS) &&
                 fits(&call, call.arguments + taken, views + held++, word);
    }
    word += strcspn(word, " ");
    word += *word == ' ';
  }
  const Outcome outcome = is_sound && !*word && taken == count ? function(&call) : MISFIT;
  while (held--) PyBuffer_Release(views + held);
  if (outcome == NO_MEMORY) return PyErr_NoMemory();
  if (outcome == MISFIT && !PyErr_Occurred())
    PyErr_Format(PyExc_ValueError, "The arrays do not fit together, up to argument %d.", taken);
  if (outcome == MISFIT) return NULL;
  Py_RETURN_NONE;
}

#define DEFINE(name, signature)                                                                  \
  static PyObject *call_##name(PyObject *Py_UNUSED(module), PyObject *const *given,              \
                               Py_ssize_t count) {                                               \
    return run(name, signature, given, count);                                                   \
  }
#define LIST(name, signature) \
  {#name, (PyCFunction)(void (*)(void))call_##name, METH_FASTCALL, signature},

FUNCTIONS(DEFINE)
static PyMethodDef functions[] = {FUNCTIONS(LIST){NULL, NULL, 0, NULL}};

static struct PyModuleDef definition = {
    PyModuleDef_HEAD_INIT, .m_name = "_kernel", .m_methods = functions};

PyMODINIT_FUNC PyInit__kernel(void) { return PyModuleDef_Init(&definition); }
