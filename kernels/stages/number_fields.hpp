// Numbers the names in a model's lists of fields (see fields.hpp), in the namespaces that its kernels use.
#pragma once

#include "stages/fields.hpp"

// Defines the namespace `space`, whose enumerators start at `first`. The last of them is `count`.
#define EPISWEEP_NUMBER(space, first, ...)                    \
  namespace space {                                           \
  enum : int { before_first = (first)-1, __VA_ARGS__ count }; \
  }

// The same for all of MODEL_PARAMETERS, MODEL_OUTCOMES, MODEL_PATHS, MODEL_REASONS and MODEL_DOUBTS. Any
// further arguments are columns that only the solver uses, each followed by a comma.
#define EPISWEEP_NUMBER_FIELDS(MODEL, ...)                                                                 \
  EPISWEEP_NUMBER(column, common_column::count,                                                            \
                  MODEL##_PARAMETERS(EPISWEEP_ENUMERATE) MODEL##_OUTCOMES(EPISWEEP_ENUMERATE) __VA_ARGS__) \
  EPISWEEP_NUMBER(path, 0, MODEL##_PATHS(EPISWEEP_ENUMERATE))                                              \
  EPISWEEP_NUMBER(reason, common_reason::count, MODEL##_REASONS(EPISWEEP_ENUMERATE))                       \
  EPISWEEP_NUMBER(doubt, 0, MODEL##_DOUBTS(EPISWEEP_ENUMERATE))                                            \
  static_assert(doubt::count <= most_doubts);
