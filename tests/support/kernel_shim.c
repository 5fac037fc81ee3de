/* Preloaded beneath the real spidev and gpiod libraries: hands their ioctls to a Python model. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <stdarg.h>
#include <string.h>

int (*model)(int fd, unsigned long request, void *argument);

int ioctl(int fd, unsigned long request, ...)
{
    va_list rest;
    va_start(rest, request);
    void *argument = va_arg(rest, void *);
    va_end(rest);
    const unsigned family = request >> 8 & 0xff;
    if (model && (family == 'k' || family == 0xb4)) {
        const int result = model(fd, request, argument);
        if (result < 0)
            errno = -result;
        return result < 0 ? -1 : result;
    }
    return ((int (*)(int, unsigned long, void *))dlsym(RTLD_NEXT, "ioctl"))(fd, request, argument);
}

/* libgpiod asks sysfs whether a device is a GPIO chip; /dev/null plays that part. */
char *realpath(const char *path, char *resolved)
{
    if (!strcmp(path, "/sys/dev/char/1:3/subsystem"))
        return resolved ? strcpy(resolved, "/sys/bus/gpio") : strdup("/sys/bus/gpio");
    return ((char *(*)(const char *, char *))dlsym(RTLD_NEXT, "realpath"))(path, resolved);
}
