using System.Runtime.CompilerServices;
using System.Text.Json;
using System.Text.Json.Serialization;

namespace Belfry.SocketIo;

/// <summary>An application's values as events' arguments: in its own JSON settings, with a <c>byte[]</c> as an attachment.</summary>
internal sealed class EventJson
{
    public EventJson(JsonSerializerOptions own)
    {
        Options = new JsonSerializerOptions(own);
        Options.Converters.Insert(0, new AttachmentConverter());
        Options.MakeReadOnly(populateMissingResolver: true);
    }

    public JsonSerializerOptions Options { get; }

    /// <summary>The JSON array for the <c>params</c> of an emit.</summary>
    /// <exception cref="ArgumentException">No client could take an event of that name, or those arguments.</exception>
    public byte[] ArgumentsOf(string name, object?[]? args)
    {
        ArgumentNullException.ThrowIfNull(name);
        if (!EventData.IsName(name))
        {
            throw new ArgumentException($"The event \"{name}\" {EventData.NameRule}.", nameof(name));
        }

        if (args?.Any(argument => argument is Delegate) == true)
        {
            throw new ArgumentException("A callback cannot be an event's argument. Await EmitWithAckAsync for the client's answer.", nameof(args));
        }

        if (args?.Any(argument => argument is CancellationToken) == true)
        {
            throw new ArgumentException("A CancellationToken would be sent as one of the event's arguments. Give it to the task's WaitAsync.", nameof(args));
        }

        // C# passes a lone null, or a lone string[], as the params themselves. Its author meant one argument.
        return JsonSerializer.SerializeToUtf8Bytes(args?.GetType() == typeof(object[]) ? args : [args], Options);
    }

    /// <summary>The JSON array for a handler's result. A tuple gives several arguments.</summary>
    public byte[] AckOf(object? result) => JsonSerializer.SerializeToUtf8Bytes(
        result is ITuple tuple ? Enumerable.Range(0, tuple.Length).Select(index => tuple[index]).ToArray() : new[] { result }, Options);

    private sealed class AttachmentConverter : JsonConverter<byte[]>
    {
        public override byte[] Read(ref Utf8JsonReader reader, Type typeToConvert, JsonSerializerOptions options)
        {
            var value = JsonElement.ParseValue(ref reader);
            var base64 = value.ValueKind == JsonValueKind.Object && value.TryGetProperty(Attachments.Field, out var embedded) ? embedded : value;
            return base64.ValueKind == JsonValueKind.String && base64.TryGetBytesFromBase64(out var bytes) ? bytes : throw new JsonException();
        }

        public override void Write(Utf8JsonWriter writer, byte[] value, JsonSerializerOptions options)
        {
            // Raw, because the application's encoder may escape the dollar sign.
            var json = default(PooledBuffer);
            Attachments.AppendEmbedded(ref json, value);
            writer.WriteRawValue(json.Span, skipInputValidation: true);
            json.Release();
        }
    }
}
