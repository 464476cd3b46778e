// Private. Makes code whose std::string or std::vector is not the library's fail to link.
//
// libstdc++ has several layouts of them. A struct's members do not show in a function's symbol, so
// a mixed program would link and then crash. The tag puts the layout into the symbol.
#pragma once

#include <string>

#if defined(__GLIBCXX__) && defined(_GLIBCXX_DEBUG) && !_GLIBCXX_USE_CXX11_ABI
#define SOBOLSTREAM_DETAIL_ABI [[gnu::abi_tag("GLIBCXX_DEBUG", "GLIBCXX_USE_CXX11_ABI_0")]]
#elif defined(__GLIBCXX__) && defined(_GLIBCXX_DEBUG)
#define SOBOLSTREAM_DETAIL_ABI [[gnu::abi_tag("GLIBCXX_DEBUG")]]
#elif defined(__GLIBCXX__) && !_GLIBCXX_USE_CXX11_ABI
#define SOBOLSTREAM_DETAIL_ABI [[gnu::abi_tag("GLIBCXX_USE_CXX11_ABI_0")]]
#else
#define SOBOLSTREAM_DETAIL_ABI
#endif
