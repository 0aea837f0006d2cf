using System.Buffers;
using System.Buffers.Binary;
using System.IO.Compression;
using System.IO.Pipelines;
using System.Runtime.CompilerServices;
using System.Text;
using Belfry.Client.Connections;

namespace Belfry.Client.Links;

/// <summary>Belfry's TCP door: each frame is a 4-byte big-endian payload length, a type byte and the payload.</summary>
internal sealed class TcpLink : ILink
{
    private const int HeaderBytes = 5;
    private const int SmallestDeflated = 256;

    private readonly Stream _stream;
    private readonly ReconnectingOptions _options;
    private readonly PipeReader _input;
    private readonly PipeWriter _output;
    private readonly SemaphoreSlim _sending = new(1);
    private readonly CancellationTokenSource _stop = new();
    private readonly ReceiveBuffer _inflated;
    private SequencePosition? _frameEnd;
    private volatile bool _heard;
    private volatile bool _isSilent;

    private TcpLink(Stream stream, ReconnectingOptions options)
    {
        (_stream, _options, _inflated) = (stream, options, new(options.MaxMessageBytes));
        _input = PipeReader.Create(stream, new StreamPipeReaderOptions(bufferSize: 32 * 1024));
        _output = PipeWriter.Create(stream, new StreamPipeWriterOptions(minimumBufferSize: 32 * 1024));

        // These leave with the first batch.
        _output.Write("BLF1"u8);
        if (options.Compression)
        {
            Write(FrameType.Options, """{"compression":true}"""u8);
        }

        _ = KeepAliveAsync();
    }

    private enum FrameType : byte
    {
        Json,
        Deflated,
        Ping,
        Pong,
        Close,
        Options,
    }

    public ClientTransport Transport => ClientTransport.Tcp;

    public HandshakeResponse? Handshake => null;

    public static async Task<TcpLink> OpenAsync(Uri url, Network network, ReconnectingOptions options, CancellationToken cancellationToken) =>
        new(await network.OpenAsync(url, cancellationToken).ConfigureAwait(false), options);

    public ValueTask SendAsync(ReadOnlyMemory<byte> batch, RequestKind kind) => _options.Compression && batch.Length >= SmallestDeflated
        ? SendFrameAsync(FrameType.Deflated, Deflate(batch.Span))
        : SendFrameAsync(FrameType.Json, batch);

    [AsyncMethodBuilder(typeof(PoolingAsyncValueTaskMethodBuilder<>))]
    public async ValueTask<ReadOnlyMemory<byte>> ReceiveAsync()
    {
        while (true)
        {
            var (type, payload) = await ReadFrameAsync().ConfigureAwait(false);
            switch (type)
            {
                case FrameType.Json:
                    return payload;
                case FrameType.Deflated:
                    using (var inflater = new DeflateStream(new MemoryStream(payload.ToArray()), CompressionMode.Decompress))
                    {
                        return await _inflated.ReadToEndAsync(inflater, CancellationToken.None).ConfigureAwait(false);
                    }

                case FrameType.Ping:
                    _ = SendUnwatchedAsync(FrameType.Pong, payload.ToArray());
                    break;
                case FrameType.Close:
                    throw ClosedBy(payload.Span);
            }
        }
    }

    public void Dispose()
    {
        _stop.Cancel();
        _stream.Dispose();
    }

    private static ConnectionException ClosedBy(ReadOnlySpan<byte> payload) => payload.Length < 2
        ? ConnectionException.Closed(CloseCodes.NoCode, null)
        : ConnectionException.Closed(BinaryPrimitives.ReadUInt16BigEndian(payload), Encoding.UTF8.GetString(payload[2..]));

    private static byte[] Deflate(ReadOnlySpan<byte> json)
    {
        var deflated = new MemoryStream();
        using (var deflater = new DeflateStream(deflated, CompressionLevel.Fastest))
        {
            deflater.Write(json);
        }

        return deflated.ToArray();
    }

    [AsyncMethodBuilder(typeof(PoolingAsyncValueTaskMethodBuilder<>))]
    private async ValueTask<(FrameType, ReadOnlyMemory<byte>)> ReadFrameAsync()
    {
        if (_frameEnd is { } consumed)
        {
            _input.AdvanceTo(consumed);
        }

        try
        {
            while (true)
            {
                var read = await _input.ReadAsync().ConfigureAwait(false);
                _heard = true;
                if (TryCut(read.Buffer, out var type, out var payload))
                {
                    _frameEnd = payload.End;
                    return (type, payload.IsSingleSegment ? payload.First : payload.ToArray());
                }

                if (read.IsCompleted)
                {
                    throw new IOException("The connection ended without a close frame");
                }

                _input.AdvanceTo(read.Buffer.Start, read.Buffer.End);
            }
        }
        catch (Exception) when (_isSilent)
        {
            throw new ConnectionException($"A ping was not answered within {nameof(_options.PingTimeout)}");
        }
    }

    private bool TryCut(ReadOnlySequence<byte> bytes, out FrameType type, out ReadOnlySequence<byte> payload)
    {
        var reader = new SequenceReader<byte>(bytes);
        (type, payload) = (default, default);
        if (!reader.TryReadBigEndian(out int length) || !reader.TryRead(out var typeByte))
        {
            return false;
        }

        type = (FrameType)typeByte;
        return type > FrameType.Options ? throw new ConnectionException("The server does not speak Belfry's TCP protocol")
            : (uint)length > _options.MaxMessageBytes ? throw ConnectionException.Oversized(_options.MaxMessageBytes)
            : reader.TryReadExact(length, out payload);
    }

    private async ValueTask SendFrameAsync(FrameType type, ReadOnlyMemory<byte> payload)
    {
        await _sending.WaitAsync().ConfigureAwait(false);
        try
        {
            Write(type, payload.Span);
            await _output.FlushAsync().ConfigureAwait(false);
        }
        finally
        {
            _sending.Release();
        }
    }

    // If it fails the receiver finds out too.
    private async Task SendUnwatchedAsync(FrameType type, byte[] payload) =>
        await SendFrameAsync(type, payload).AsTask().ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

    private void Write(FrameType type, ReadOnlySpan<byte> payload)
    {
        var header = _output.GetSpan(HeaderBytes);
        BinaryPrimitives.WriteInt32BigEndian(header, payload.Length);
        header[4] = (byte)type;
        _output.Advance(HeaderBytes);
        _output.Write(payload);
    }

    // Pings keep their interval whatever their timeout is, since they also keep proxies from closing an idle link.
    private async Task KeepAliveAsync()
    {
        var untilPing = _options.PingInterval;
        TimeSpan? untilCut = null;
        while (!_stop.IsCancellationRequested)
        {
            var wait = untilCut < untilPing ? untilCut.Value : untilPing;
            untilCut = await StaysQuietForAsync(wait).ConfigureAwait(false) ? untilCut - wait : null;
            untilPing -= wait;
            if (_isSilent = untilCut <= TimeSpan.Zero)
            {
                Dispose();
            }
            else if (untilPing == TimeSpan.Zero && !_stop.IsCancellationRequested)
            {
                (untilPing, untilCut) = (_options.PingInterval, untilCut ?? _options.PingTimeout);
                _ = SendUnwatchedAsync(FrameType.Ping, []);
            }
        }
    }

    private async Task<bool> StaysQuietForAsync(TimeSpan wait)
    {
        await Task.Delay(wait, _options.TimeProvider, _stop.Token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return !Interlocked.Exchange(ref _heard, false) && !_stop.IsCancellationRequested;
    }
}
