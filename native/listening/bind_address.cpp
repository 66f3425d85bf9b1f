// A library to preload into Ray's processes, whose servers can otherwise listen only on loopback or everywhere.
//
// It takes the place of bind(). A TCP socket that asks for every interface gets $PRIMEHUNT_BIND_ADDRESS instead.
#include <arpa/inet.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace {

int bind_in_kernel(int socket, const void* address, socklen_t length) {
    return syscall(SYS_bind, socket, address, length);
}

bool is_stream(int socket) {
    int type = 0;
    socklen_t length = sizeof type;
    return getsockopt(socket, SOL_SOCKET, SO_TYPE, &type, &length) == 0 && type == SOCK_STREAM;
}

// A socket of IPv4 cannot have a host of IPv6, and stays on loopback.
void narrow(in_addr& address, const char* host) {
    if (address.s_addr != INADDR_ANY) return;
    if (inet_pton(AF_INET, host, &address) != 1) address.s_addr = htonl(INADDR_LOOPBACK);
}

// gRPC serves IPv4 from sockets of IPv6, on which a.b.c.d is written ::ffff:a.b.c.d.
void narrow(in6_addr& address, const char* host) {
    const bool is_mapped_any = IN6_IS_ADDR_V4MAPPED(&address) && address.s6_addr32[3] == INADDR_ANY;
    if (!IN6_IS_ADDR_UNSPECIFIED(&address) && !is_mapped_any) return;
    if (inet_pton(AF_INET6, host, &address) == 1) return;
    in_addr mapped{INADDR_ANY};
    narrow(mapped, host);
    address.s6_addr32[2] = htonl(0xffff), address.s6_addr32[3] = mapped.s_addr;
}

template <class Address, class Host>
int bind_narrowed(int socket, const sockaddr* asked, Host Address::* field, const char* host) {
    Address address;
    memcpy(&address, asked, sizeof address);
    narrow(address.*field, host);
    return bind_in_kernel(socket, &address, sizeof address);
}

}  // namespace

extern "C" __attribute__((visibility("default"))) int bind(int socket, const sockaddr* address, socklen_t length) {
    const char* host = getenv("PRIMEHUNT_BIND_ADDRESS");
    if (host && address && length >= sizeof(sockaddr_in) && is_stream(socket)) {
        if (address->sa_family == AF_INET) return bind_narrowed(socket, address, &sockaddr_in::sin_addr, host);
        if (address->sa_family == AF_INET6 && length >= sizeof(sockaddr_in6))
            return bind_narrowed(socket, address, &sockaddr_in6::sin6_addr, host);
    }
    return bind_in_kernel(socket, address, length);
}
