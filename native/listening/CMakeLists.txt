# Python never imports it, but finds it as it would a module.
add_library(bind_address MODULE bind_address.cpp)
set_target_properties(bind_address PROPERTIES PREFIX _)
target_link_libraries(bind_address PRIVATE primehunt_options)
target_link_options(bind_address PRIVATE LINKER:--as-needed)

install(TARGETS bind_address LIBRARY DESTINATION primehunt/workers/pools/ray)
