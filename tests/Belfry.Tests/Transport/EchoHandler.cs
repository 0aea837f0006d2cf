using System.Collections.Concurrent;
using System.Text;
using Belfry.Transport.WebSockets;

namespace Belfry.Tests.Transport;

/// <summary>Sends every message back, and lets a test watch, hold up or break the server's side of a socket.</summary>
internal sealed class EchoHandler : IWebSocketHandler
{
    /// <summary>The text that keeps the handler busy until <see cref="Release"/> completes.</summary>
    public const string Hold = "hold";

    private readonly ConcurrentQueue<(Opcode Opcode, byte[] Payload)> _pending = new();
    private int _received;

    /// <summary>The names of the methods that throw.</summary>
    public string[] FailsIn { get; set; } = [];

    public WebSocketConnection Socket { get; private set; } = null!;

    public TaskCompletionSource Opened { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public TaskCompletionSource Held { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public TaskCompletionSource Release { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public TaskCompletionSource<CloseReason?> Closing { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

    public int Received => Volatile.Read(ref _received);

    /// <summary>How many messages the transport has yet to take.</summary>
    public int Backlog => _pending.Count;

    public void Send(params IEnumerable<Frame> messages)
    {
        foreach (var message in messages)
        {
            _pending.Enqueue(((Opcode)(message.First & 0x0f), message.Payload));
        }

        Socket.RequestFlush();
    }

    public void OnOpen(WebSocketConnection socket)
    {
        Socket = socket;
        Opened.SetResult();
        FailIfAsked(nameof(OnOpen));
    }

    public ValueTask OnMessageAsync(ReadOnlySpan<byte> payload, bool isText)
    {
        FailIfAsked(nameof(OnMessageAsync));
        Interlocked.Increment(ref _received);
        if (Ascii.Equals(payload, Hold))
        {
            Held.TrySetResult();
            return new ValueTask(Release.Task);
        }

        Send(new Frame(isText ? Frame.Text : Frame.Binary, payload.ToArray()));
        return default;
    }

    public void WritePending(FrameWriter writer)
    {
        while (!writer.IsFull && _pending.TryDequeue(out var message))
        {
            writer.Write(message.Opcode, message.Payload);
            FailIfAsked(nameof(WritePending));
        }
    }

    // A second call throws, and what the server then logs fails the test.
    public void OnClosing(CloseReason? fromPeer)
    {
        Closing.SetResult(fromPeer);
        FailIfAsked(nameof(OnClosing));
    }

    private void FailIfAsked(string method)
    {
        if (FailsIn.Contains(method))
        {
            throw new InvalidOperationException(method);
        }
    }
}
