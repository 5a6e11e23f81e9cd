/* close-console "COMMAND LINE"
 *
 * Runs it until a file named `close` appears. Then it does what Windows does when a console is
 * closed, and Wine does not: it starts the event's thread in the program, and kills the program as
 * soon as that returns, or after five seconds. */
#include <windows.h>

int main(int count, char **words) {
    STARTUPINFOA start = {.cb = sizeof start};
    PROCESS_INFORMATION child;
    if (count != 2 || !CreateProcessA(NULL, words[1], NULL, NULL, TRUE, 0, NULL, NULL, &start, &child)) return 2;
    while (GetFileAttributesA("close") == INVALID_FILE_ATTRIBUTES) Sleep(20);

    void *routine = GetProcAddress(GetModuleHandleA("kernelbase"), "CtrlRoutine");
    WaitForSingleObject(CreateRemoteThread(child.hProcess, NULL, 0, routine, (void *)CTRL_CLOSE_EVENT, 0, NULL), 5000);
    if (WaitForSingleObject(child.hProcess, 100) != WAIT_OBJECT_0) TerminateProcess(child.hProcess, 3);
    DWORD status = 3;
    GetExitCodeProcess(child.hProcess, &status);
    return status;
}
