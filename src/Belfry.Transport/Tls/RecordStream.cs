using System.IO.Pipelines;
using System.Net.Security;
using System.Threading.Tasks.Sources;

namespace Belfry.Transport.Tls;

/// <summary>
/// What lies under an <see cref="SslStream"/>: a connection's pipes at first, and after <see cref="Detach"/> two buffers
/// of the calling thread's. A read that waits then goes on inside <see cref="Feed"/>, so nothing changes threads.
/// </summary>
internal sealed class RecordStream(IDuplexPipe transport) : DuplexStream, IValueTaskSource<int>
{
    [ThreadStatic]
    private static PooledBuffer t_incoming;

    [ThreadStatic]
    private static PooledBuffer t_outgoing;

    private Stream? _input = transport.Input.AsStream(leaveOpen: true);
    private Stream? _output = transport.Output.AsStream(leaveOpen: true);
    private ManualResetValueTaskSourceCore<int> _read;
    private Memory<byte> _readInto;
    private Memory<byte> _unread;
    private bool _isWaiting;

    /// <summary>Where this thread's detached streams append what is written to them.</summary>
    public static ref PooledBuffer Written => ref t_outgoing;

    public void Detach() => (_input, _output) = (null, null);

    /// <summary>They must all be read, or dropped, before this thread feeds another stream.</summary>
    public void Feed(ReadOnlySpan<byte> records)
    {
        t_incoming.Reuse();
        t_incoming.Append(records);
        _unread = t_incoming.Memory;
        if (_isWaiting && !records.IsEmpty)
        {
            var buffer = _readInto;
            (_isWaiting, _readInto) = (false, default);
            _read.SetResult(Take(buffer.Span));
        }
    }

    public void DropUnread() => _unread = default;

    public override ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default)
    {
        if (_input is not null)
        {
            return _input.ReadAsync(buffer, cancellationToken);
        }

        if (!_unread.IsEmpty)
        {
            return new(Take(buffer.Span));
        }

        _read.Reset();
        (_isWaiting, _readInto) = (true, buffer);
        return new(this, _read.Version);
    }

    public override ValueTask WriteAsync(ReadOnlyMemory<byte> buffer, CancellationToken cancellationToken = default)
    {
        if (_output is not null)
        {
            return _output.WriteAsync(buffer, cancellationToken);
        }

        t_outgoing.Append(buffer.Span);
        return default;
    }

    public override void Write(ReadOnlySpan<byte> buffer)
    {
        if (_output is not null)
        {
            _output.Write(buffer);
            return;
        }

        t_outgoing.Append(buffer);
    }

    int IValueTaskSource<int>.GetResult(short token) => _read.GetResult(token);

    ValueTaskSourceStatus IValueTaskSource<int>.GetStatus(short token) => _read.GetStatus(token);

    void IValueTaskSource<int>.OnCompleted(Action<object?> continuation, object? state, short token, ValueTaskSourceOnCompletedFlags flags) =>
        _read.OnCompleted(continuation, state, token, flags);

    private int Take(Span<byte> buffer)
    {
        var count = Math.Min(buffer.Length, _unread.Length);
        _unread.Span[..count].CopyTo(buffer);
        _unread = _unread[count..];
        return count;
    }
}
