using System.ComponentModel;
using System.Runtime.InteropServices;

namespace Belfry.Transport.Native;

/// <summary>What a descriptor is watched for, or is ready for. Errors and hang-ups are reported unasked.</summary>
[Flags]
internal enum Readiness : uint
{
    None = 0,
    Readable = 0x1,
    Writable = 0x4,
    Error = 0x8,
    HungUp = 0x10,
}

/// <summary>One level-triggered epoll instance, with an eventfd by which other threads end a wait.</summary>
internal sealed unsafe class Epoll : IDisposable
{
    public const int WakeToken = -1;

    private const int MostEvents = 256;

    // struct epoll_event is packed on x86-64 only; elsewhere its data is aligned to eight bytes.
    private static readonly int s_eventSize = RuntimeInformation.ProcessArchitecture == Architecture.X64 ? 12 : 16;

    private readonly int _epoll = Checked(Libc.epoll_create1(Libc.CloseOnExec));
    private readonly int _wake = Checked(Libc.eventfd(0, Libc.NonBlocking | Libc.CloseOnExec));
    private readonly byte[] _events = new byte[MostEvents * s_eventSize];

    public Epoll() => Add(_wake, WakeToken, Readiness.Readable);

    public void Add(int descriptor, int token, Readiness interest) => Control(1, descriptor, token, interest);

    public void Remove(int descriptor) => Control(2, descriptor, 0, Readiness.None);

    public void Change(int descriptor, int token, Readiness interest) => Control(3, descriptor, token, interest);

    /// <summary>How many events there are to read with <see cref="EventAt"/>.</summary>
    public int Wait(bool block)
    {
        fixed (byte* events = _events)
        {
            var count = Libc.epoll_wait(_epoll, events, MostEvents, block ? -1 : 0);
            return count < 0 && Libc.LastError == Libc.Interrupted ? 0 : Checked(count);
        }
    }

    public (int Token, Readiness Ready) EventAt(int index)
    {
        var bytes = _events.AsSpan(index * s_eventSize, s_eventSize);
        return (MemoryMarshal.Read<int>(bytes[^8..]), MemoryMarshal.Read<Readiness>(bytes));
    }

    public void Wake() => _ = Libc.eventfd_write(_wake, 1);

    public void ClearWake() => _ = Libc.eventfd_read(_wake, out _);

    public void Dispose()
    {
        Libc.Close(_wake);
        Libc.Close(_epoll);
    }

    private static int Checked(int result) => result >= 0 ? result : throw new Win32Exception(Libc.LastError);

    private void Control(int operation, int descriptor, int token, Readiness interest)
    {
        var bytes = stackalloc byte[16];
        *(Readiness*)bytes = interest;
        MemoryMarshal.Write(new Span<byte>(bytes + s_eventSize - 8, 8), (long)token);
        Checked(Libc.epoll_ctl(_epoll, operation, descriptor, bytes));
    }
}
