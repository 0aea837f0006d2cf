using System.Runtime.InteropServices;

namespace Belfry.Transport.Native;

/// <summary>The C library's heap, where the runtime's compiler and OpenSSL keep their working memory.</summary>
internal static unsafe class NativeHeap
{
    /// <summary>Gives its free pages back to the system. Only glibc has the call, and only it hoards them.</summary>
    public static void Trim()
    {
        if (OperatingSystem.IsLinux() && NativeLibrary.TryGetExport(NativeLibrary.GetMainProgramHandle(), "malloc_trim", out var trim))
        {
            _ = ((delegate* unmanaged<nuint, int>)trim)(0);
        }
    }
}
