// What sair-spending takes from sair.
#pragma once

#include "spec/declaration.hpp"

namespace episweep::models::sair {

Declaration declare();

}  // namespace episweep::models::sair
